//! Shards and threads change nothing in the results.

use crate::sandbox::{CELL, Sandbox};

/// Two analyses, the second with fewer runs than there are shards.
fn study() -> Sandbox {
    let cells = CELL.replace("1e-12", "'lognormal(1e-12, 1)', series = 3");
    let rest =
        "sweep = { 'cell.rsh' = [50, inf] }\nmonte_carlo = { runs = 7, seed = 3 }\n[analyses.a]\ntype = 'op'";
    let sandbox = Sandbox::with(&(cells + rest));
    (1..=4)
        .for_each(|k| drop(sandbox.prints(&format!("run a.toml --shard {k}/4 --threads {k} --out parts"))));
    sandbox
}

#[test]
fn merged_shards_are_the_single_process_result_byte_for_byte() {
    let sandbox = study();
    assert_eq!(sandbox.prints("merge parts --out merged"), sandbox.prints("run a.toml --out whole"));
    assert_eq!(sandbox.prints("merge parts --json"), sandbox.prints("run a.toml --json --threads 1"));
    assert_eq!(sandbox.files("merged"), sandbox.files("whole"));
    assert!(sandbox.files("merged").contains(&"iv.histogram.svg".into()));
    for file in sandbox.files("whole") {
        assert!(sandbox.read(&format!("merged/{file}")) == sandbox.read(&format!("whole/{file}")), "{file}");
    }
}

#[test]
fn shards_that_do_not_make_a_whole_are_named() {
    let sandbox = study();
    sandbox.refuses("merge parts/iv.1-of-4.shard parts/iv.3-of-4.shard", "missing: 2/4, 4/4");
    sandbox.refuses("merge parts parts/iv.3-of-4.shard", "3/4 is given twice");
    sandbox.refuses("merge a.toml", "a.toml is not from");
    sandbox.prints("run a.toml --shard 1/2 --out other");
    sandbox.refuses("merge parts other", "different splits");
    sandbox.prints("run a.toml --shard 2/4 --set suns=2 --out parts");
    sandbox.refuses("merge parts", "settings");
    let whole = std::fs::read(sandbox.path("parts/iv.2-of-4.shard")).unwrap();
    sandbox.write("parts/iv.2-of-4.shard", &whole[..whole.len() - 1]);
    sandbox.refuses("merge parts", "iv.2-of-4.shard is cut off");
    assert!(sandbox.files("parts").iter().all(|file| file.ends_with(".shard")));
}
