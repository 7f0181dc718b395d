//! The calls into libngspice: all of the program's `unsafe` code.
//!
//! The library's state is global and not thread-safe, so only a worker process loads it, once.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, OsStr, c_char, c_int, c_void};
use std::path::PathBuf;
use std::ptr::null_mut;
use std::sync::{Mutex, OnceLock};

use super::lock;

/// Names under which systems install the library.
const NAMES: [&str; 4] =
    ["libngspice.so.0", "libngspice.so", "libngspice.0.dylib", "libngspice.dylib"];

/// Overrides [`NAMES`] with a path.
pub const LIBRARY_VARIABLE: &str = "MCSPICE_LIBNGSPICE";

/// The library that the user chose, named so that it is found from any working directory.
pub fn chosen_library() -> Option<PathBuf> {
    let path = PathBuf::from(std::env::var_os(LIBRARY_VARIABLE).filter(|path| !path.is_empty())?);
    // A bare name that is no file here is for the system to look up.
    let is_path = path.components().count() > 1 || path.exists();
    Some(std::path::absolute(&path).ok().filter(|_| is_path).unwrap_or(path))
}

type OutputListener = Box<dyn Fn(&str) + Send + Sync>;

/// Hears each line while the command that prints it is still running.
static LISTENER: OnceLock<OutputListener> = OnceLock::new();

/// What ngspice has printed, each line starting with `stdout ` or `stderr `.
static PRINTED: Mutex<Vec<String>> = Mutex::new(Vec::new());

extern "C" fn on_print(text: *mut c_char, _id: c_int, _user: *mut c_void) -> c_int {
    // SAFETY: ngspice passes a terminated string that lives for the call.
    let line = unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned();
    if let Some(listener) = LISTENER.get() {
        listener(&line);
    }
    lock(&PRINTED).push(line);
    0
}

extern "C" fn on_exit(
    status: c_int,
    _unload: bool,
    _quit: bool,
    _id: c_int,
    _user: *mut c_void,
) -> c_int {
    lock(&PRINTED).push(format!("stderr Error: ngspice gave up with status {status}"));
    0
}

pub struct Libngspice(ngspice_sys::ngspice);

impl Libngspice {
    pub fn load(listener: impl Fn(&str) + Send + Sync + 'static) -> Result<Libngspice, String> {
        LISTENER.get_or_init(|| Box::new(listener));
        // SAFETY: loading runs only the library's own initialisers.
        let open = |name: &OsStr| {
            unsafe { ngspice_sys::ngspice::new(name) }.map_err(|error| error.to_string())
        };
        let library = match chosen_library() {
            Some(path) => open(path.as_os_str())?,
            None => NAMES[1..].iter().fold(open(NAMES[0].as_ref()), |found, name| {
                found.or_else(|error| open(name.as_ref()).or(Err(error)))
            })?,
        };
        if let Err(error) = &library.ngSpice_Init {
            return Err(error.to_string());
        }
        // SAFETY: the callbacks have the declared signatures and ignore the user pointer.
        unsafe {
            library.ngSpice_Init(Some(on_print), None, Some(on_exit), None, None, None, null_mut())
        };
        Ok(Libngspice(library))
    }

    /// Runs a command and returns all that was printed since the last call.
    pub fn command(&mut self, command: &str) -> Vec<String> {
        let mut text = terminated(command);
        // SAFETY: the buffer is terminated, writable, and outlives the call. The null command
        // frees the parsed commands, which otherwise pile up.
        unsafe {
            self.0.ngSpice_Command(text.as_mut_ptr().cast());
            self.0.ngSpice_Command(null_mut());
        }
        std::mem::take(&mut lock(&PRINTED))
    }

    /// Loads a deck and returns what was printed.
    pub fn circuit(&mut self, deck: &str) -> Vec<String> {
        let mut lines: Vec<Vec<u8>> = deck.lines().map(terminated).collect();
        let mut pointers: Vec<*mut c_char> =
            lines.iter_mut().map(|line| line.as_mut_ptr().cast()).collect();
        pointers.push(null_mut());
        // SAFETY: a null-terminated array of terminated, writable lines, which ngspice copies.
        unsafe { self.0.ngSpice_Circ(pointers.as_mut_ptr()) };
        std::mem::take(&mut lock(&PRINTED))
    }

    /// A copy of a real vector of the current plot.
    pub fn vector(&mut self, name: &str) -> Option<Vec<f64>> {
        let mut name = terminated(name);
        // SAFETY: the result is null or one static struct that points into the plot. It is
        // copied before any other call can change either.
        unsafe {
            let info = self.0.ngGet_Vec_Info(name.as_mut_ptr().cast()).as_ref()?;
            let length = usize::try_from(info.v_length).ok()?;
            (!info.v_realdata.is_null())
                .then(|| std::slice::from_raw_parts(info.v_realdata, length).to_vec())
        }
    }
}

fn terminated(text: &str) -> Vec<u8> {
    CString::new(text).unwrap_or_default().into_bytes_with_nul()
}
