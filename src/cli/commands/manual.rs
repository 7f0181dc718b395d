//! Shell completions and the manual page, both from the definition of the options.

use std::io;

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::Cli;

fn commands(program: &Command) -> impl Iterator<Item = &Command> {
    program.get_subcommands().filter(|command| !command.is_hide_set())
}

pub fn completions(shell: Shell) -> String {
    // The generator would offer hidden commands too.
    let shown = Command::new("mcspice").version(env!("CARGO_PKG_VERSION"));
    let mut program = shown.subcommands(commands(&Cli::command()).cloned());
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "mcspice", &mut script);
    String::from_utf8_lossy(&script).into()
}

/// One page, with a section for each command.
pub fn page() -> String {
    let program = Cli::command();
    let mut roff = Vec::new();
    let mut render = || -> io::Result<()> {
        let head = Man::new(program.clone());
        head.render_title(&mut roff)?;
        head.render_name_section(&mut roff)?;
        head.render_synopsis_section(&mut roff)?;
        for command in commands(&program) {
            let name = command.get_name();
            let about = command.get_about().unwrap_or_default();
            roff.extend(format!(".SH \"MCSPICE {}\"\n{about}.\n", name.to_uppercase()).bytes());
            let mut options = Vec::new();
            Man::new(command.clone()).render_options_section(&mut options)?;
            roff.extend(String::from_utf8_lossy(&options).replace(".SH ", ".SS ").bytes());
        }
        head.render_extra_section(&mut roff)
    };
    render().expect("memory takes every write");
    String::from_utf8_lossy(&roff).replace(".SH EXTRA", ".SH \"EXIT STATUS\"")
}
