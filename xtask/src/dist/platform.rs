//! The platforms of a release.

/// The oldest that Rust supports. RHEL 7 has it, and RHEL 8 has 2.28.
pub const OLDEST_GLIBC: [u32; 2] = [2, 17];
/// The first with ARM processors.
pub const OLDEST_MACOS: [u32; 2] = [11, 0];

#[derive(Clone, Copy, PartialEq)]
pub enum System {
    Linux,
    Windows,
    MacOs,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Platform {
    pub system: System,
    /// In the name of its archive.
    pub name: &'static str,
    pub triple: &'static str,
    /// The runtime's file, as the exporter's build script looks for it.
    pub runtime: &'static str,
    pub wheel_tag: &'static str,
}

pub const PLATFORMS: [Platform; 5] = [
    Platform {
        system: System::Linux,
        name: "linux-x86_64",
        triple: "x86_64-unknown-linux-gnu",
        runtime: "linux64.so",
        wheel_tag: "manylinux_2_17_x86_64",
    },
    Platform {
        system: System::Windows,
        name: "windows-x86_64",
        triple: "x86_64-pc-windows-gnu",
        runtime: "win64.dll",
        wheel_tag: "win_amd64",
    },
    Platform {
        system: System::Linux,
        name: "linux-aarch64",
        triple: "aarch64-unknown-linux-gnu",
        runtime: "aarch64-linux.so",
        wheel_tag: "manylinux_2_17_aarch64",
    },
    Platform {
        system: System::MacOs,
        name: "macos-aarch64",
        triple: "aarch64-apple-darwin",
        runtime: "aarch64-darwin.dylib",
        wheel_tag: "macosx_11_0_arm64",
    },
    Platform {
        system: System::MacOs,
        name: "macos-x86_64",
        triple: "x86_64-apple-darwin",
        runtime: "darwin64.dylib",
        wheel_tag: "macosx_11_0_x86_64",
    },
];

impl System {
    /// What cargo calls the runtime.
    pub fn library(self) -> &'static str {
        match self {
            Self::Linux => "libfmu_core.so",
            Self::Windows => "fmu_core.dll",
            Self::MacOs => "libfmu_core.dylib",
        }
    }

    pub fn program(self) -> &'static str {
        if self == Self::Windows { "cphfmu.exe" } else { "cphfmu" }
    }
}
