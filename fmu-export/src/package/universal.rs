//! A universal library for macOS, which holds one Mach-O library for each processor. Its layout is that of Apple's
//! `mach-o/fat.h`: a big-endian table, and then the libraries as they are, so that their signatures stay valid.

use std::borrow::Cow;

const MAGIC: u32 = 0xcafe_babe;
/// Each library begins at a multiple of two to this power, the page size on ARM.
const ALIGNMENT: u32 = 14;

/// If the first is universal already, it is the result.
pub fn join(libraries: [&'static [u8]; 2]) -> Cow<'static, [u8]> {
    if libraries[0].starts_with(&MAGIC.to_be_bytes()) {
        return libraries[0].into();
    }
    let (mut table, mut file) = (vec![MAGIC, libraries.len() as u32], vec![0; 1 << ALIGNMENT]);
    for library in libraries {
        file.resize(file.len().next_multiple_of(1 << ALIGNMENT), 0);
        // The processor's type and subtype follow the library's own magic number.
        let processor = library.as_chunks().0.iter().skip(1).take(2).map(|&word| u32::from_le_bytes(word));
        table.extend(processor.chain([file.len() as u32, library.len() as u32, ALIGNMENT]));
        file.extend(library);
    }
    file.splice(..4 * table.len(), table.into_iter().flat_map(u32::to_be_bytes));
    file.into()
}
