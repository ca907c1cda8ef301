fn main() -> std::process::ExitCode {
    aoilab::cli::main()
}
