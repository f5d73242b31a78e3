//! The `octor` program.

fn main() -> std::process::ExitCode {
    octor::run()
}
