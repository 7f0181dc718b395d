use crate::input::InputError;
pub fn bench(_rows: &[String]) -> Result<String, InputError> {
    Err(InputError::new("the benchmark is not built yet", "time a run instead"))
}
