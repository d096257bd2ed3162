//! Compiles the files of `netlists/` into the program, for `mjsim new`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=netlists");
    let folder = Path::new("netlists");
    let mut files: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|e| e.path()).collect();
    files.sort();
    let entry = |name: &str| {
        format!(
            "({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/netlists/\", {name:?}))),\n"
        )
    };
    let names = files.iter().filter(|file| file.is_file()).filter_map(|file| file.file_name()?.to_str());
    let entries: String = names.filter(|name| !name.starts_with('.')).map(entry).collect();
    let out = env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?;
    fs::write(Path::new(&out).join("shipped.rs"), format!("&[{entries}]"))
}
