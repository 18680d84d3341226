//! The `profitmax` command. Its code is in the library, so that the Python package can run it too.

fn main() -> std::process::ExitCode {
    // Mesa's device-selection layer complains on standard error when there is no display.
    if std::env::var_os("NODEVICE_SELECT").is_none() {
        // SAFETY: the program has no other thread yet.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    profitmax::cli::main(std::env::args_os().collect()).into()
}
