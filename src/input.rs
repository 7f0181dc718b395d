//! Reads users' text files, and says where one is wrong.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The largest file that any reader accepts.
pub const MAX_FILE_BYTES: u64 = 32 << 20;

/// Something that the user gave cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct InputError {
    pub file: Option<PathBuf>,
    /// Counted from 1.
    pub line: Option<usize>,
    pub cause: String,
    pub remedy: String,
}

impl InputError {
    pub fn new(cause: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError { file: None, line: None, cause: cause.into(), remedy: remedy.into() }
    }

    pub fn in_file(self, file: &Path) -> InputError {
        InputError { file: Some(file.into()), ..self }
    }

    pub fn at(self, file: &Path, line: usize) -> InputError {
        InputError { line: Some(line), ..self.in_file(file) }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, _) => {}
        }
        write!(f, "{}\n  help: {}", self.cause, self.remedy)
    }
}

/// A file's text with `\n` line ends, whether saved as UTF-8, UTF-16 or Latin-1.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    let fail = |cause: String, remedy: &str| InputError::new(cause, remedy).in_file(path);
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| fail(format!("cannot read the file: {error}"), "check the path"))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let cause = format!("the file exceeds the limit of {} MiB", MAX_FILE_BYTES >> 20);
        return Err(fail(cause, "pass only the part that the experiment needs"));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(fail("the file is not text".into(), "if it is compressed, unpack it first"));
    }
    Ok(text.replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units)
    };
    // These formats start with ASCII, so a zero byte gives away UTF-16 that has no mark.
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| {
                chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| char::from(byte)))
            })
            .collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8]) -> Result<String, InputError> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read_text(file.path())
    }

    #[test]
    fn encodings_and_line_ends_change_nothing() {
        let wide = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        for bytes in [
            "\u{feff}* µ\r\nx".into(),
            b"* \xb5\rx".to_vec(),
            wide("\u{feff}* µ\r\nx", u16::to_le_bytes),
            wide("\u{feff}* µ\nx", u16::to_be_bytes),
            wide("* µ\nx", u16::to_le_bytes),
        ] {
            assert_eq!(read(&bytes).unwrap(), "* µ\nx");
        }
    }

    #[test]
    fn binary_and_oversized_files_are_refused() {
        assert!(read(b"\x1f\x8b\x08\0\0").unwrap_err().cause.contains("not text"));
        let huge = vec![b' '; MAX_FILE_BYTES as usize + 1];
        assert!(read(&huge).unwrap_err().cause.contains("32 MiB"));
    }
}
