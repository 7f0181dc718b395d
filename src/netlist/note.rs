//! What a verdict assumes, with all that it is assumed of.

use std::fmt;

/// How many names a note gives.
const NAMES_SHOWN: usize = 6;

/// As a sentence, it gives only the first few names.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub text: String,
    pub names: Vec<String>,
    /// What to do if it is not so.
    pub advice: &'static str,
    /// Whether it is true of nearly every netlist, so that a terminal may leave it to the files.
    pub is_routine: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Notes(Vec<Note>);

/// The first few of `names`, and how many are left.
pub fn some_of<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    crate::input::listed(names, NAMES_SHOWN)
}

impl Notes {
    pub fn say(&mut self, sentence: impl Into<String>) {
        let text = sentence.into();
        self.0.push(Note { text, names: Vec::new(), advice: "", is_routine: false });
    }

    /// Says nothing if there are no names.
    pub fn list<S: Into<String>>(
        &mut self,
        text: impl Into<String>,
        names: impl IntoIterator<Item = S>,
        advice: &'static str,
    ) {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        if !names.is_empty() {
            self.0.push(Note { text: text.into(), names, advice, is_routine: false });
        }
    }

    pub fn append(&mut self, other: &Notes) {
        self.0.extend(other.iter().cloned());
    }

    /// Leaves out those that it has already.
    pub fn append_new(&mut self, other: &Notes) {
        let new: Vec<Note> = other.iter().filter(|note| !self.0.contains(note)).cloned().collect();
        self.0.extend(new);
    }

    /// A note whose text it has already only adds its names, so that each thing is said once.
    pub fn merge(&mut self, other: &Notes) {
        for note in other.iter() {
            let Some(known) = self.0.iter_mut().find(|known| known.text == note.text) else {
                self.0.push(note.clone());
                continue;
            };
            for name in &note.names {
                if !known.names.contains(name) {
                    known.names.push(name.clone());
                }
            }
        }
    }

    pub fn append_as_routine(&mut self, Notes(other): Notes) {
        self.0.extend(other.into_iter().map(|note| Note { is_routine: true, ..note }));
    }

    pub fn routine_sentences(&self) -> Vec<String> {
        self.iter().filter(|note| note.is_routine).map(Note::to_string).collect()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Note> {
        self.0.iter()
    }

    pub fn sentences(&self) -> Vec<String> {
        self.iter().map(Note::to_string).collect()
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.text)?;
        if !self.names.is_empty() {
            write!(f, ": {}.", some_of(&self.names))?;
        }
        if !self.advice.is_empty() {
            write!(f, " {}", self.advice)?;
        }
        Ok(())
    }
}
