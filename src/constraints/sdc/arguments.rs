//! Sorts the words of a command into options and operands.

/// Why a command cannot be carried out.
pub type CommandRefusal = String;

pub struct Arguments<'a> {
    /// Under their full names, in the order given. A flag has an empty value.
    pub options: Vec<(&'static str, &'a str)>,
    pub operands: Vec<&'a str>,
}

impl<'a> Arguments<'a> {
    /// `known` lists the options, with `=` after those that take a value. Each may be abbreviated.
    pub fn parse(
        words: &'a [String],
        known: &'static str,
    ) -> Result<Arguments<'a>, CommandRefusal> {
        let mut arguments = Arguments { options: Vec::new(), operands: Vec::new() };
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            if !word.strip_prefix('-').is_some_and(|rest| rest.starts_with(char::is_alphabetic)) {
                arguments.operands.push(word);
                continue;
            }
            let fitting = known.split_whitespace().filter(|option| option.starts_with(word));
            let option = fitting
                .min_by_key(|option| option.len())
                .ok_or_else(|| format!("the option {word} is not supported"))?;
            arguments.options.push(match option.strip_suffix('=') {
                Some(name) => (name, words.next().ok_or_else(|| format!("{name} has no value"))?),
                None => (option, ""),
            });
        }
        Ok(arguments)
    }

    /// The values of `-NAME`, `-rise_NAME` and `-fall_NAME`, in the order given.
    pub fn with_edges(&self, name: &str) -> Vec<&'a str> {
        let is_wanted = |option: &str| {
            ["-", "-rise_", "-fall_"].iter().any(|prefix| option.strip_prefix(prefix) == Some(name))
        };
        let wanted = self.options.iter().filter(|(option, _)| is_wanted(option));
        wanted.map(|&(_, value)| value).collect()
    }

    pub fn all(&self, wanted: &str) -> impl Iterator<Item = &'a str> {
        self.options.iter().filter(move |(option, _)| *option == wanted).map(|&(_, value)| value)
    }

    pub fn get(&self, option: &str) -> Option<&'a str> {
        self.all(option).last()
    }

    pub fn has(&self, option: &str) -> bool {
        self.get(option).is_some()
    }

    /// Of two flags such as `-rise` and `-fall`, a command without either means both.
    pub fn includes(&self, flag: &str, opposite: &str) -> bool {
        self.has(flag) || !self.has(opposite)
    }

    /// Exactly `N` operands, which are `what`.
    pub fn exactly<const N: usize>(&self, what: &str) -> Result<[&'a str; N], CommandRefusal> {
        self.operands[..].try_into().map_err(|_| format!("it takes {what}"))
    }
}
