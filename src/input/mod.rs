//! Reads users' text files, and says where one is wrong.

pub mod flow;
mod wording;

pub use wording::{grouped, listed, listed_with_and};

use flate2::read::MultiGzDecoder;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// The largest file that a reader accepts, unless it states another limit.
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

/// A file's text with `\n` line ends, whether saved as UTF-8, UTF-16 or Latin-1, gzipped or not.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    read_text_up_to(path, MAX_FILE_BYTES)
}

/// As [`read_text`]. The limit holds both for the file and for what it unpacks to.
pub fn read_text_up_to(path: &Path, max_bytes: u64) -> Result<String, InputError> {
    let fail = |cause: String, remedy: &str| InputError::new(cause, remedy).in_file(path);
    let limited = |source: &mut dyn Read| {
        let mut bytes = Vec::new();
        source.take(max_bytes + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    let mut bytes = File::open(path)
        .and_then(|mut file| limited(&mut file))
        .map_err(|error| fail(format!("cannot read the file: {error}"), "check the path"))?;
    if bytes.starts_with(&GZIP_MAGIC) && bytes.len() as u64 <= max_bytes {
        bytes = limited(&mut MultiGzDecoder::new(&bytes[..])).map_err(|error| {
            fail(format!("cannot unpack the gzip file: {error}"), "fetch or pack it again")
        })?;
    }
    if bytes.len() as u64 > max_bytes {
        let cause = format!("the file exceeds the limit of {} MiB", max_bytes >> 20);
        return Err(fail(cause, "pass only the part that the experiment needs"));
    }
    let mut text = decode(bytes);
    if text.contains('\0') {
        let remedy = "if it is compressed with anything but gzip, unpack it first";
        return Err(fail("the file is not text".into(), remedy));
    }
    if text.contains('\r') || !text.is_ascii() {
        text = text.replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units)
    };
    // These formats start with ASCII, so a zero byte gives away UTF-16 that has no mark.
    match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            let chunks = error.as_bytes().utf8_chunks();
            let latin = |byte: &u8| char::from(*byte);
            chunks.flat_map(|it| it.valid().chars().chain(it.invalid().iter().map(latin))).collect()
        }),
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
    fn gzip_is_unpacked_within_the_limit() {
        let packed = |bytes: &[u8]| {
            let mut packed = Vec::new();
            let mut encoder = flate2::read::GzEncoder::new(bytes, flate2::Compression::fast());
            encoder.read_to_end(&mut packed).unwrap();
            packed
        };
        assert_eq!(read(&[packed(b"a\r\n"), packed(b"b")].concat()).unwrap(), "a\nb");
        assert!(read(&packed(b"cut short")[..20]).unwrap_err().cause.contains("cannot unpack"));
        let bomb = packed(&[b' '; 1 << 20]).repeat(1000);
        assert!(read(&bomb).unwrap_err().cause.contains("32 MiB"));
    }

    #[test]
    fn binary_and_oversized_files_are_refused() {
        assert!(read(b"\xfd7zXZ\0\0").unwrap_err().cause.contains("not text"));
        let huge = vec![b' '; MAX_FILE_BYTES as usize + 1];
        assert!(read(&huge).unwrap_err().cause.contains("32 MiB"));
    }
}
