//! The `mjsim` command.

fn main() -> std::process::ExitCode {
    mjsim::command_line(std::env::args_os()).into()
}
