//! Links the command at a fixed address on Linux, as the released packages are.
//!
//! The tables of Unicode in the regex engine hold some ten thousand pointers. Relocating them at each
//! start takes longer than all the rest of `rtail -n 1000`.

fn main() {
    let setting =
        |name: &str| std::env::var(format!("CARGO_CFG_TARGET_{name}")).unwrap_or_default();
    let is_static = setting("FEATURE").contains("crt-static");
    if setting("OS") == "linux" && setting("ENV") == "gnu" && !is_static {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
