//! Compression, encodings, and the hints about them.

use std::io::{Read, Write};

use predicates::prelude::*;
use predicates::str::contains;

use crate::support::{Sandbox, numbers, utf16};

const FORMATS: [&str; 6] = ["gzip", "zstd", "xz", "bzip2", "lz4", "lzma"];

pub(crate) fn pack(format: &str, bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let (bytes, mut packed) = (bytes.as_ref(), Vec::new());
    match format {
        "gzip" => flate2::read::GzEncoder::new(bytes, Default::default()).read_to_end(&mut packed),
        "xz" => liblzma::read::XzEncoder::new(bytes, 1).read_to_end(&mut packed),
        "lzma" => {
            let options = liblzma::stream::LzmaOptions::new_preset(1).unwrap();
            let stream = liblzma::stream::Stream::new_lzma_encoder(&options).unwrap();
            liblzma::read::XzEncoder::new_stream(bytes, stream).read_to_end(&mut packed)
        }
        "lz4" => {
            let info = lz4_flex::frame::FrameInfo::new()
                .content_checksum(true)
                .block_size(lz4_flex::frame::BlockSize::Max64KB);
            let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(info, &mut packed);
            encoder.write_all(bytes).unwrap();
            encoder.finish().map(|_| 0).map_err(Into::into)
        }
        "bzip2" => {
            bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()).read_to_end(&mut packed)
        }
        _ => {
            let mut encoder = zstd::Encoder::new(&mut packed, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            encoder.write_all(bytes).unwrap();
            encoder.finish().map(|_| 0)
        }
    }
    .unwrap();
    packed
}

#[test]
fn compression_is_recognised_by_content_across_members() {
    for format in FORMATS {
        let members = [pack(format, "1\n2"), pack(format, ""), pack(format, "2\n3\n"), vec![0; 8]];
        Sandbox::with_log(members.concat()).prints("-r", "3\n22\n1\n");
        Sandbox::with_log(pack(format, "")).prints("--count", "0\n");
        Sandbox::with_log(pack(format, utf16("\u{FEFF}é\n"))).prints("", "é\n");
    }
    let skippable_frame = b"\x50\x2a\x4d\x18\x02\0\0\0ab";
    Sandbox::with_log([&skippable_frame[..], &pack("zstd", "1\n")].concat()).prints("", "1\n");
}

#[test]
fn text_that_starts_like_bzip2_is_text() {
    for text in ["BZh", "BZh9 is a name\n", "BZh91AY&S"] {
        Sandbox::with_log(text).prints("", text);
    }
}

#[test]
fn a_cut_stream_prints_from_what_decoded_and_then_fails() {
    let content = numbers(1..=200_000);
    for format in FORMATS {
        let packed = pack(format, &content);
        let it = Sandbox::with_log(&packed[..packed.len() * 3 / 4]);
        let cause = format!("damaged {format} data: unexpected end of file");
        it.every_way("-n +1", |outcome| outcome.code(1).stderr(contains(&cause)));
        let whole = it.run("rtail -n +1 log");
        let decoded = String::from_utf8(whole.get_output().stdout.clone()).unwrap();
        assert!(decoded.len() > content.len() / 3 && content.starts_with(&decoded), "{format}");
        it.run("rtail -n 2 log").code(1).stdout(rtail::last_lines_str(&decoded, 2).to_owned());
        it.run("rtail --count log").code(1).stdout(format!("{}\n", decoded.lines().count()));
        it.run("rtail -g '^7$' log").code(2).stdout("7\n").stderr(contains("rtail: log: damaged"));
        it.prints("--head 1", "1\n");
    }
}

#[test]
fn a_bad_checksum_or_trailing_garbage_comes_after_all_the_output() {
    for format in FORMATS {
        let packed = pack(format, numbers(1..=1000));
        let mut flipped = packed.clone();
        flipped[packed.len() - 2] ^= 0xFF;
        let with_garbage = [&packed[..], b"and then some garbage"].concat();
        let mut damages = vec![flipped, with_garbage];
        if format == "bzip2" {
            // As for bzcat, that is no damage.
            Sandbox::with_log(damages.pop().unwrap()).prints("-n 1", "1000\n");
        }
        for damaged in damages {
            let outcome = Sandbox::with_log(damaged).run("rtail --head 999 -n 1 log");
            let outcome = outcome.code(1).stderr(contains(format!("damaged {format} data")));
            // zstd checks its last block together with the checksum.
            if format != "zstd" {
                outcome.stdout(numbers(1..=1000));
            }
        }
    }
}

#[test]
fn lz4_and_lzma_are_read_as_their_own_tools_write_them() {
    let it = Sandbox::new();
    if it.has_program("lz4") && it.has_program("xz") {
        it.output("seq 1500000 >text");
        for packer in [
            "lz4 -c",
            "lz4 -c -l",
            "lz4 -qq -c -BD -B4 -BX --content-size",
            "xz -c -0 -F lzma",
            "xz -c -F lzma --lzma1=preset=0,pb=0",
        ] {
            it.output(&format!(
                "{packer} text >log; cat log log | rtail -n +1 | cmp - <(cat text text)"
            ));
            it.prints("-n 1", "1500000\n");
        }
    }
}

#[test]
fn a_zip_of_one_file_is_read_and_any_other_is_named() {
    let it = Sandbox::new();
    if !it.has_program("zip") {
        return;
    }
    it.output("mkdir d; seq 100000 >d/a; echo b >b");
    for zip in [
        "zip -q - d/a >log",
        "zip -qr - d >log",
        "zip -q0 - d/a >log",
        "zip -q - - <d/a | cat >log",
        "zip -q -Z bzip2 - d/a >log",
    ] {
        it.output(zip);
        it.prints("-n 2", "99999\n100000\n");
        it.prints("--head 1", "1\n");
    }
    it.output("zip -q - d/a | head -c 100000 >log");
    it.every_way("-g ^7$", |it| {
        it.code(2).stdout("7\n").stderr(contains("damaged zip data: unexpected end"))
    });
    it.output("zip -q0 - d/a | sed s/^50000$/50001/ >log");
    it.every_way("--count", |it| {
        it.code(1).stdout("100000\n").stderr(contains("incorrect data check"))
    });
    for (zip, name) in [("d/a b", "of several files"), ("-P secret b", "encrypted")] {
        it.output(&format!("zip -q - {zip} >log"));
        it.every_way("-n +1", |outcome| {
            outcome.success().stdout(it.read("log")).stderr(contains(name))
        });
    }
}

#[test]
fn an_archive_that_cannot_be_read_passes_through_and_is_named() {
    for (start, name) in [
        (&b"\x1f\x9d\x90"[..], ".Z"),
        (b"LZIP\x01", "lzip"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (b"LPKSHHRH", "systemd journal"),
    ] {
        let it = Sandbox::with_log([start, b"\nx\n"].concat());
        it.every_way("-n 1", |it| {
            it.success().stdout("x\n").stderr(contains("hint").and(contains(name)))
        });
        it.prints("--raw -n 1", "x\n");
    }
}

#[test]
fn unicode_encodings_are_recognised_by_their_bom() {
    let text = "\u{FEFF}a\n上\u{0A0A}🗺\r\nb\n";
    for bytes in [
        text.as_bytes().to_vec(),
        utf16(text),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
    ] {
        let it = Sandbox::with_log(bytes);
        it.prints("-r", "b\n上\u{0A0A}🗺\r\na\n");
        it.prints("-g '🗺$' -N", "2:上\u{0A0A}🗺\r\n");
        it.prints("--encoding shift_jis --head 1", "a\n");
    }
}

#[test]
fn utf16_without_a_bom_needs_four_ascii_units_and_newlines() {
    Sandbox::with_log(utf16("abcd\né\n")).prints("--last", "é\n");
    Sandbox::with_log(utf16("abc\n")).prints("-n +1", utf16("abc\n"));
    Sandbox::with_log("a\0b\0c\0d\0").prints("-z --last", "d\0");
    Sandbox::with_log("a\0b\0c\0d\0").prints(r"--separator '\0' --last", "d\0");
}

#[test]
fn malformed_units_print_as_the_replacement_character() {
    let lone_surrogate_and_odd_byte =
        [&utf16("\u{FEFF}a")[..], b"\x00\xd8", &utf16("\nb"), b"x"].concat();
    Sandbox::with_log(lone_surrogate_and_odd_byte).prints("-r", "b\u{FFFD}\na\u{FFFD}\n");
}

#[test]
fn other_encodings_are_named_or_pass_through() {
    let it = Sandbox::with_log(b"x\ncaf\xe9 \x80\n");
    it.prints("--last", b"caf\xe9 \x80\n");
    it.prints("--encoding windows-1252 -g é", "café €\n");
    it.prints("--encoding latin1 -c 4", "€\n");
    Sandbox::with_log(b"\x93\xfa\x96\x7b\n\x83\x5c\n")
        .prints("--encoding shift_jis -r", "ソ\n日本\n");
    Sandbox::with_log(b"\xd6\xd0\n").prints("--encoding gbk", "中\n");
}

#[test]
fn raw_is_the_default_for_bytes_and_under_the_name_tail() {
    let packed = pack("gzip", "abc\n");
    let it = Sandbox::with_log(&packed);
    it.prints("--raw -n +1", &packed);
    it.prints("-c +1", &packed);
    it.prints("-c 2 --decode", "c\n");
    it.prints("--raw --decode", "abc\n");
    it.run("$TAIL -n +1 log").stdout(packed);
    it.run("$TAIL --decode log").stdout("abc\n");
}

#[test]
fn a_fruitless_search_of_a_legacy_code_page_hints_at_encoding() {
    let it = Sandbox::with_log([numbers(1..=50_000).as_bytes(), b"caf\xe9\n"].concat());
    it.every_way("-g café", |outcome| {
        outcome.code(1).stdout("").stderr(contains("hint").and(contains("--encoding")))
    });
    for flags in ["-g tea", "--raw -g café", "--encoding koi8-r -g café"] {
        it.every_way(flags, |outcome| outcome.code(1).stderr(""));
    }
    it.prints("-g 'é|^7$'", "7\n");
    Sandbox::with_log("thé\n".repeat(50_000)).every_way("-g café", |outcome| outcome.stderr(""));
}

#[test]
fn lines_that_end_in_cr_hint_at_the_separator() {
    let it = Sandbox::with_log("a\rb\rc\r");
    it.every_way("-n 1", |outcome| {
        outcome.success().stdout("a\rb\rc\r").stderr(contains(r"--separator '\r'"))
    });
    it.prints("--raw -n 1", "a\rb\rc\r");
    it.prints(r"--separator '\r' -n 1", "c\r");
    Sandbox::with_log(format!("{}\nend", "10%\r".repeat(50_000))).prints("--last", "end");
}

#[test]
fn colour_codes_are_stripped_before_anything_sees_them() {
    let log = "\x1b]0;title\x07\x1b[1;31mERROR\x1b[0m: \x1b]8;;url\x1b\\boom\n\x1b[32mfine \x1b[\n\x1b[0m";
    for bytes in [log.as_bytes().to_vec(), utf16(&format!("\u{FEFF}{log}")), pack("gzip", log)] {
        let it = Sandbox::with_log(bytes);
        it.prints("--strip-ansi -N -g '^ERROR: boom$'", "1:ERROR: boom\n");
        it.prints("--strip-ansi --last", "fine \x1b[\n");
        it.prints("--strip-ansi -c +8 --head 4", "boom");
    }
    Sandbox::with_log(log).prints("--strip-ansi --raw", log);
}

#[test]
fn lz4_may_open_with_a_skippable_frame_as_zstd_does() {
    let it = Sandbox::new();
    if it.has_program("lz4") {
        it.output(r"(printf '\x50\x2a\x4d\x18\4\0\0\0abcd'; echo b | lz4) >log");
        it.prints("", "b\n");
    }
}
