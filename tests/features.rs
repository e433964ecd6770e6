//! What a build does with the formats that are features. `.ci/run` runs this without them too.

use rtail::{Inputs, Query};

/// `a\n`, as `xz` and `zstd` pack it.
const XZ: &[u8] =
    b"\xfd\x37\x7a\x58\x5a\x00\x00\x00\xff\x12\xd9\x41\x02\x00\x21\x01\x16\x00\x00\x00\
    \x74\x2f\xe5\xa3\x01\x00\x01\x61\x0a\x00\x00\x00\x00\x01\x12\x02\xd4\xa4\x7c\xb6\
    \x06\x72\x9e\x7a\x01\x00\x00\x00\x00\x00\x59\x5a";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd\x00\x58\x11\x00\x00\x61\x0a";

#[test]
fn a_packed_file_is_read_or_else_the_error_names_the_feature() {
    let (directory, query) = (tempfile::tempdir().unwrap(), Query::builder().build().unwrap());
    for (feature, is_built, bytes) in
        [("xz", cfg!(feature = "xz"), XZ), ("zstd", cfg!(feature = "zstd"), ZSTD)]
    {
        let path = directory.path().join("packed");
        std::fs::write(&path, bytes).unwrap();
        match query.records(Inputs::new().file(&path)).unwrap().next().unwrap() {
            Ok(record) => assert!(is_built && record.text() == b"a"),
            Err(error) => {
                let names_it = error.to_string().contains(&format!("the feature {feature:?}"));
                assert!(!is_built && names_it && error.path() == Some(&path), "{error}");
            }
        }
    }
}
