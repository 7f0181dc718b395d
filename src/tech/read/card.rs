//! Splits SPICE text into cards, and a card into its words and assignments.
//!
//! SPICE is read line by line, with `+` continuing a line, so this shares nothing with the scanner
//! of Liberty, whose syntax is free of lines.

use crate::input::InputError;
use std::path::Path;
use std::rc::Rc;

/// The comments of CDL that carry meaning.
const ANNOTATIONS: [&str; 3] = ["*.eqn", "*.pininfo", "*.global"];

/// Where a card starts.
#[derive(Clone, Debug, PartialEq)]
pub struct CardOrigin {
    pub file: Rc<Path>,
    pub line: usize,
}

impl CardOrigin {
    /// Whether both are one line of one file, by whatever paths.
    pub fn is_same(&self, other: &CardOrigin) -> bool {
        let real = |origin: &CardOrigin| origin.file.canonicalize().ok();
        self.line == other.line
            && (self.file == other.file || real(self).is_some() && real(self) == real(other))
    }

    pub fn error(&self, cause: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(cause, remedy).at(&self.file, self.line)
    }
}

impl std::fmt::Display for CardOrigin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file.display(), self.line)
    }
}

/// A line with its continuation lines, less comments.
#[derive(Debug)]
pub struct Card {
    pub origin: CardOrigin,
    /// The first word, in lower case.
    pub keyword: String,
    /// Everything after the first word.
    pub rest: String,
}

/// What follows a card's keyword: `words... name=expression...`.
#[derive(Debug, Default, PartialEq)]
pub struct Fields {
    pub words: Vec<String>,
    /// In lower case.
    pub assignments: Vec<(String, String)>,
}

pub fn cards(text: &str, file: &Rc<Path>) -> Result<Vec<Card>, InputError> {
    let mut cards: Vec<Card> = Vec::new();
    let mut continued: Option<usize> = None;
    for (index, line) in text.lines().enumerate() {
        let origin = CardOrigin { file: file.clone(), line: index + 1 };
        let line = uncommented(line).trim();
        if let Some(more) = line.strip_prefix('+') {
            let orphan = || origin.error("a `+` line continues nothing", "restore the line above");
            cards[continued.ok_or_else(orphan)?].rest.extend([" ", more]);
            continue;
        }
        // A condition may follow its keyword at once, as in `.if(rf)`.
        let ends_keyword =
            |symbol: char| symbol.is_whitespace() || symbol == '(' && line.starts_with('.');
        let (first, rest) = line.split_at(line.find(ends_keyword).unwrap_or(line.len()));
        let keyword = first.to_lowercase();
        if keyword.starts_with(".control") {
            let cause = "a `.control` block can run commands, and is not accepted";
            return Err(origin.error(cause, "delete everything from `.control` to `.endc`"));
        }
        if !keyword.is_empty() && !keyword.starts_with('*') {
            continued = Some(cards.len());
        } else if !ANNOTATIONS.contains(&keyword.as_str()) {
            continue;
        }
        cards.push(Card { origin, keyword, rest: rest.trim_start().into() });
    }
    Ok(cards)
}

/// The characters of `text` outside quotes and braces, with their offsets.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut closer = None;
    text.char_indices().filter(move |&(_, symbol)| {
        let was_outside = closer.is_none();
        closer = match (closer, symbol) {
            (None, '\'' | '"') => Some(symbol),
            (None, '{') => Some('}'),
            _ => closer.filter(|&closer| closer != symbol),
        };
        was_outside && closer.is_none()
    })
}

fn uncommented(line: &str) -> &str {
    if line.trim_start().starts_with('*') {
        return line;
    }
    let starts_comment = |&(at, symbol): &(usize, char)| {
        let starts_word = || at == 0 || line[..at].ends_with(char::is_whitespace);
        symbol == ';' || (symbol == '$' || line[at..].starts_with("//")) && starts_word()
    };
    unquoted(line).find(starts_comment).map_or(line, |(at, _)| &line[..at])
}

/// `text` cut at the separators that are outside quotes and braces.
fn split(text: &str, separates: impl Fn(usize, char) -> bool) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut start = 0;
    for (at, symbol) in unquoted(text).filter(|&(at, symbol)| separates(at, symbol)) {
        pieces.push(&text[start..at]);
        start = at + symbol.len_utf8();
    }
    pieces.push(&text[start..]);
    pieces
}

impl Card {
    /// Roughly what it costs to process, for the limits on size.
    pub fn bytes(&self) -> usize {
        size_of::<Card>() + self.keyword.len() + self.rest.len()
    }

    /// The blank-separated words without their quotes, for cards that name files.
    pub fn arguments(&self) -> Vec<&str> {
        let words = split(&self.rest, |_, symbol| symbol.is_whitespace()).into_iter();
        words.filter(|word| !word.is_empty()).map(|word| word.trim_matches(['\'', '"'])).collect()
    }

    /// An expression may hold blanks, so it runs up to the name before the next `=`.
    pub fn fields(&self) -> Fields {
        let text = &self.rest;
        let pieces = split(text, |at, symbol| {
            symbol == '='
                && !text[..at].ends_with(['=', '!', '<', '>'])
                && !text[at + 1..].starts_with('=')
        });
        let mut fields = Fields::default();
        let mut pending_name: Option<&str> = None;
        for (index, &piece) in pieces.iter().enumerate() {
            let is_last = index + 1 == pieces.len();
            let (body, next_name) = if is_last { (piece, "") } else { cut_last_name(piece) };
            match pending_name {
                Some(name) => fields.assignments.push((name.to_lowercase(), expression(body))),
                None => fields.words = words(body),
            }
            pending_name = Some(next_name);
        }
        fields
    }
}

fn is_separator(symbol: char) -> bool {
    symbol.is_whitespace() || matches!(symbol, '(' | ')' | ',')
}

fn words(text: &str) -> Vec<String> {
    let is_filler = |word: &str| matches!(word.to_lowercase().as_str(), "" | "/" | "params:");
    let words = split(text, |_, symbol| is_separator(symbol)).into_iter();
    words.filter(|word| !is_filler(word)).map(String::from).collect()
}

/// Cuts the trailing `name` or `name(a, b)` off `text`.
fn cut_last_name(text: &str) -> (&str, &str) {
    let text = text.trim_end();
    let end = text.rfind('(').filter(|_| text.ends_with(')')).unwrap_or(text.len());
    let before = text[..end].trim_end_matches(|symbol| !is_separator(symbol) && symbol != ':');
    text.split_at(before.len())
}

/// Drops what belongs to the list around an expression: a comma or the closing parenthesis.
fn expression(text: &str) -> String {
    let text = text.trim();
    let closes_list = text.matches(')').count() > text.matches('(').count();
    let text = if closes_list { text.strip_suffix(')').unwrap_or(text) } else { text };
    text.trim().trim_end_matches(',').to_lowercase()
}
