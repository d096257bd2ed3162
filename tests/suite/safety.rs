//! Nothing is lost, and users' text stays text.

use crate::sandbox::{CELL, Outcome, Sandbox};

#[test]
fn a_name_cannot_send_files_out_of_their_folder() {
    for name in ["../up", "/tmp/x", r"..\up", "..", "", "a\nb", &"長".repeat(300)] {
        let sandbox = Sandbox::with(&CELL.replace("analyses.iv", &format!("analyses.{name:?}")));
        let outcome = Outcome::from(sandbox.command("run a.toml --out deep/out").output().unwrap());
        if outcome.status == Some(0) {
            assert_eq!(sandbox.files("deep"), ["out"]);
            assert!(sandbox.files("deep/out").len() >= 3);
        } else {
            assert_eq!((outcome.status, sandbox.files(".").len()), (Some(2), 1), "{}", outcome.err);
        }
    }
}

#[test]
fn names_that_differ_only_in_case_get_files_that_differ_in_more() {
    let sandbox = Sandbox::with(&format!("{CELL}[analyses.IV]\ntype = 'op'"));
    sandbox.prints("run a.toml --out out");
    let files = sandbox.files("out");
    assert!(files.iter().any(|file| file.starts_with("IV%-")) && !files.contains(&"IV.csv".into()));
}

#[test]
fn inputs_and_netlists_are_not_overwritten() {
    let lit = CELL.replace("il = 0.03", "eqe = 'iv.csv'");
    let sandbox = Sandbox::with(&format!("conditions.spectrum = 'am1.5g'\n{lit}"));
    let eqe = "wavelength (nm),EQE\n400,0.9\n600,0.9\n800,0.9\n";
    sandbox.write("iv.csv", eqe);
    sandbox.refuses("run a.toml --out .", "is an input");
    assert_eq!(sandbox.read("iv.csv"), eqe);

    sandbox.write("triple_junction.toml", "mine");
    sandbox.refuses("new triple_junction", "--force");
    assert_eq!(sandbox.read("triple_junction.toml"), "mine");
    sandbox.prints("new triple_junction --force");
    assert_ne!(sandbox.read("triple_junction.toml"), "mine");
}

#[test]
fn a_closed_pipe_is_a_clean_exit_and_the_files_are_written() {
    let sandbox = Sandbox::with(CELL);
    for arguments in
        ["run a.toml", "run a.toml --json", "models", "schema", "export a.toml --spice", "--help"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = Outcome::from(sandbox.command(arguments).stdout(writer).output().unwrap());
        assert!(outcome.status == Some(0) && !outcome.err.contains("error"), "{arguments}: {}", outcome.err);
    }
    assert!(sandbox.read("results/a/iv.svg").ends_with("</svg>\n"));
}

#[test]
fn text_stays_text_in_svg_csv_and_decks() {
    let title = r#"title = "</text><script>&\u0001\n.control\nshell x\r.endc\\\\""#;
    let cell = CELL.replace("cell =", "'@c' =");
    let sandbox = Sandbox::with(&format!("{title}\n{cell}sweep = {{ '@c.rs' = [1, 2] }}"));
    assert!(!sandbox.prints("run a.toml --out out").contains(['\u{1}', '\r']));
    let svg = sandbox.read("out/iv.svg");
    assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1}'));
    assert!(sandbox.read("out/iv.csv").starts_with("'@c.rs (ohm),"));
    assert!(sandbox.read("out/iv.budget.csv").contains(",'@c,"));
    let deck = sandbox.prints("export a.toml --spice");
    assert!(!deck.contains("\\\n"), "the title would go on in the next line");
    assert!(
        deck.split(['\n', '\r'])
            .skip(1)
            .all(|line| !line.contains(['@', '<', '&']) && !line.contains("shell"))
    );
}

/// A limit on the size of files stands in for a full disk.
#[cfg(unix)]
#[test]
fn a_full_disk_or_a_kill_leaves_the_old_file() {
    let sandbox = Sandbox::with(CELL);
    sandbox.prints("run a.toml --out out");
    let good = sandbox.read("out/iv.csv");
    for (trap, status) in [("trap '' XFSZ", Some(1)), ("ulimit -c 0", None)] {
        let mut shell =
            sandbox.command_after(&format!("{trap}; ulimit -f 2"), "run a.toml --set suns=2 --out out");
        let outcome = Outcome::from(shell.output().unwrap());
        assert_eq!(outcome.status, status, "{}", outcome.err);
        assert!(sandbox.read("out/iv.csv") == good);
    }
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_mode_and_its_link() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{PermissionsExt, symlink};

    let sandbox = Sandbox::with(CELL);
    fs::create_dir(sandbox.path("out")).unwrap();
    let modes = [("out/iv.svg", 0o600), ("paper.csv", 0o664)];
    for (file, mode) in modes {
        sandbox.write(file, "old");
        fs::set_permissions(sandbox.path(file), Permissions::from_mode(mode)).unwrap();
    }
    let links = [("out/iv.csv", "../paper.csv"), ("out/iv.metrics.csv", "../not-yet.csv")];
    links.iter().for_each(|(link, target)| symlink(target, sandbox.path(link)).unwrap());
    assert!(sandbox.command_after("umask 022", "run a.toml --out out").output().unwrap().status.success());

    for (file, mode) in modes.into_iter().chain([("not-yet.csv", 0o644)]) {
        assert_eq!(fs::metadata(sandbox.path(file)).unwrap().permissions().mode() & 0o777, mode, "{file}");
        assert!(sandbox.read(file).len() > 50, "{file}");
    }
    assert!(links.iter().all(|(link, _)| sandbox.path(link).is_symlink()));
}
