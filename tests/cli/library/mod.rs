//! The library, from outside.

mod examples;
mod records;

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use rtail::{BackwardLines, ErrorKind, Query};

use crate::support::{Sandbox, numbers};

#[test]
fn a_path_a_reader_and_a_slice_give_the_same() {
    let content = numbers(1..=1_000_000);
    let it = Sandbox::with_log(&content);
    let query =
        Query::builder().grep("^77777.$").before_context(1).last(2).reverse(true).build().unwrap();
    let mut outputs = [Vec::new(), Vec::new(), Vec::new()];
    assert!(query.run_path(it.path("log"), &mut outputs[0]).unwrap().selected_any);
    query.run_reader(content.as_bytes(), &mut outputs[1]).unwrap();
    query.run_slice(content.as_bytes(), &mut outputs[2]).unwrap();
    assert_eq!(outputs, [b"777779\n777778\n777777\n"; 3]);
}

#[test]
fn errors_are_returned_with_their_kind_and_file() {
    let query = Query::builder().build().unwrap();
    let error = query.run_path("no/such/file", io::sink()).unwrap_err();
    assert_eq!(
        (error.kind(), error.io_error().unwrap().kind()),
        (ErrorKind::Open, io::ErrorKind::NotFound)
    );
    assert_eq!(error.to_string(), "no/such/file: No such file or directory");
    assert_eq!(
        query.run_slice(b"\x1f\x8b\x08", io::sink()).unwrap_err().kind(),
        ErrorKind::Damaged
    );
    assert_eq!(
        query.run_slice(b"too long\n", &mut [0; 2][..]).unwrap_err().kind(),
        ErrorKind::Write
    );
    assert_eq!(
        Query::builder().last_bytes(1).reverse(true).build().unwrap_err().kind(),
        ErrorKind::Query
    );
    let bad_pattern = Query::builder().grep("(").build().unwrap();
    assert_eq!(bad_pattern.run_slice(b"", io::sink()).unwrap_err().kind(), ErrorKind::Query);
}

#[test]
fn backward_lines_and_last_lines_agree_with_a_forward_split() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let piece = |_| {
            if rng.bool() {
                "\n".to_owned()
            } else {
                "x".repeat(rng.choice([1, 9, 8191, 20_000]).unwrap())
            }
        };
        let text: String = (0..12).map(piece).collect();
        let forward: Vec<_> = text.split_inclusive('\n').collect();
        let backward: Vec<_> =
            BackwardLines::new(Cursor::new(&text)).unwrap().map(Result::unwrap).collect();
        assert_eq!(backward.len(), forward.len());
        for (n, (line, expected)) in (1..).zip(backward.iter().zip(forward.iter().rev())) {
            assert_eq!(line.bytes, expected.as_bytes());
            assert_eq!(rtail::last_lines_str(&text, n), &text[line.offset as usize..]);
        }
    }
}

#[test]
fn backward_lines_ends_after_an_error() {
    struct Shrunk;
    impl Read for Shrunk {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Ok(0)
        }
    }
    impl Seek for Shrunk {
        fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
            Ok(100)
        }
    }
    let results: Vec<_> =
        BackwardLines::new(Shrunk).unwrap().map(|line| line.unwrap_err().kind()).collect();
    assert_eq!(results, [io::ErrorKind::UnexpectedEof]);
}

#[test]
fn the_summary_says_when_a_timestamp_could_not_be_read() {
    let query = rtail::Query::builder().since(std::time::UNIX_EPOCH).build().unwrap();
    for (second, is_doubtful) in [("2026-03-14", false), ("2026-Mrx-14", true)] {
        let log = format!("2026-03-14 10:00:00 a\n{second} 11:00:00 b\n");
        let summary = query.run_slice(log.as_bytes(), std::io::sink()).unwrap();
        assert_eq!(summary.doubtful_times, is_doubtful);
    }
}

#[test]
fn the_public_types_can_be_shared_between_threads() {
    fn is_shareable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_shareable::<(Query, rtail::QueryBuilder, rtail::Level, rtail::Inputs, rtail::Stopper)>();
    is_shareable::<(rtail::Record<'static>, rtail::Warning)>();
    let query = Query::builder().grep("(").build().unwrap();
    for _ in 0..2 {
        assert_eq!(query.run_slice(b"", io::sink()).unwrap_err().kind(), ErrorKind::Query);
    }
}
