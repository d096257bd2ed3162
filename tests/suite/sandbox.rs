//! An empty folder in which the command is run as a user would.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

/// An ideal cell with an `iv` analysis, whose table is last so that keys can be added to it.
pub const CELL: &str = r#"
[elements]
cell = { type = "subcell", nodes = ["out", "0"], il = 0.03, i01 = 1e-12 }

[analyses.iv]
type = "iv"
port = ["out", "0"]
"#;

pub struct Sandbox(tempfile::TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code(), out, err }
    }
}

impl Sandbox {
    /// The folder holds `netlist` as `a.toml`.
    pub fn with(netlist: &str) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        sandbox.write("a.toml", netlist);
        sandbox
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(file), contents).unwrap();
    }

    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
    }

    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// In each CSV file of the folder, a space only comes before a unit or within it.
    #[track_caller]
    pub fn assert_headings_have_no_spaces(&self, folder: &str) {
        for file in self.files(folder).iter().filter(|file| file.ends_with(".csv")) {
            let table = self.read(&format!("{folder}/{file}"));
            for heading in table.lines().next().unwrap().split(',') {
                assert!(!heading.split(" (").next().unwrap().contains(' '), "{file}: {heading}");
            }
        }
    }

    /// The arguments are parted by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mjsim"));
        command.args(arguments.split(' ')).current_dir(self.0.path());
        command
    }

    /// As `command`, after these commands of a shell.
    #[cfg(unix)]
    pub fn command_after(&self, preamble: &str, arguments: &str) -> Command {
        let mut shell = Command::new("sh");
        let script = format!("{preamble}; exec \"$0\" {arguments}");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_mjsim")]).current_dir(self.0.path());
        shell
    }

    #[track_caller]
    pub fn ends_with(&self, status: i32, arguments: &str) -> Outcome {
        let outcome = Outcome::from(self.command(arguments).output().unwrap());
        assert_eq!(outcome.status, Some(status), "mjsim {arguments}: {}", outcome.err);
        outcome
    }

    #[track_caller]
    pub fn prints(&self, arguments: &str) -> String {
        self.ends_with(0, arguments).out
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &str) {
        let message = self.ends_with(2, arguments).err;
        assert!(message.contains(words), "mjsim {arguments}: {message}");
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> serde_json::Value {
        serde_json::from_str(&self.prints(&format!("{arguments} --json"))).unwrap()
    }
}
