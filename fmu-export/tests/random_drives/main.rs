//! Random circuits from the pieces of real drives, each held against itself at another communication step and at a
//! far tighter tolerance, and against its energy balance. All are well-posed, so a refusal is a failure.
//!
//! `CPHFMU_FUZZ_SECONDS` and `CPHFMU_FUZZ_SEED` ask for more. `CPHFMU_SEEDS` reduces failures to the plainest netlists.

mod checks;
mod draw;
mod drive;
#[path = "../../../tests/interop/random_drives.rs"]
mod ngspice;
mod pieces;
#[path = "../../../tests/support/seeds.rs"]
mod seeds;
mod survey;

#[test]
fn drives_agree_with_themselves() {
    survey::survey(40, |drive| checks::check(drive).map(drop)).assert_none();
}
