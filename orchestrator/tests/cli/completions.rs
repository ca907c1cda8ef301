//! `aoilab completions`.

use crate::support::Lab;

#[test]
fn every_shell_gets_a_script_with_the_commands_and_their_flags() {
    let lab = Lab::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = lab.expect(0, &format!("completions {shell}")).stdout;
        let script = String::from_utf8(script).unwrap();
        for word in ["aoilab", "simulate", "channel-proxy", "max-repetitions"] {
            assert!(script.contains(word), "the script for {shell} lacks {word}");
        }
    }
}

#[test]
fn an_unknown_shell_is_refused_with_the_known_ones() {
    let refusal = Lab::new().refusal("completions csh");
    assert!(refusal.contains("bash") && refusal.contains("powershell"), "{refusal}");
}
