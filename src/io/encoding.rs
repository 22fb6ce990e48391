//! From the bytes of a file to text in which an ASCII character is one byte.

use crate::error::{Error, Result};
use std::io::{self, BufReader, Cursor, ErrorKind, Read};

/// How the files that get mistaken for Matrix Market begin, what they are, and the mend.
const OTHER_FORMATS: [(&[u8], &str, &str); 9] = [
    (b"\x1f\x8b", "compressed with gzip", "unpack it with gunzip"),
    (b"BZh", "compressed with bzip2", "unpack it with bunzip2"),
    (b"\xfd7zXZ", "compressed with xz", "unpack it with unxz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it with unzstd"),
    (b"PK\x03\x04", "a zip archive, such as .xlsx or .npz", "export it as Matrix Market"),
    (b"MATLAB 5", "a MATLAB .mat file", "export it with mmwrite"),
    (b"MATLAB 7", "a MATLAB .mat file", "export it with mmwrite"),
    (b"\x93NUMPY", "a NumPy .npy file", "export it with scipy.io.mmwrite"),
    (b"\x89HDF", "an HDF5 file", "export it as Matrix Market"),
];

/// Drops a byte-order mark and narrows UTF-16 and UTF-32. Any other encoding is passed through,
/// since only comments hold more than ASCII.
pub(super) fn decode<'a>(mut source: impl Read + 'a) -> Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(8).read_to_end(&mut start).map_err(read_failed)?;
    if let Some((_, what, mend)) = OTHER_FORMATS.iter().find(|other| start.starts_with(other.0)) {
        return Err(Error::Format(format!("the file is {what}; {mend}")));
    }
    // Without a mark, the zero bytes of the first character, which is ASCII, tell the encoding.
    let (mark_len, width, big_endian) = match start[..] {
        [0xef, 0xbb, 0xbf, ..] => (3, 1, false),
        [0xff, 0xfe, 0, 0, ..] => (4, 4, false),
        [0, 0, 0xfe, 0xff, ..] => (4, 4, true),
        [0xff, 0xfe, ..] => (2, 2, false),
        [0xfe, 0xff, ..] => (2, 2, true),
        [1..=0x7f, 0, 0, 0, ..] => (0, 4, false),
        [0, 0, 0, 1..=0x7f, ..] => (0, 4, true),
        [1..=0x7f, 0, ..] => (0, 2, false),
        [0, 1..=0x7f, ..] => (0, 2, true),
        _ => (0, 1, false),
    };
    let text = Cursor::new(start.split_off(mark_len)).chain(source);
    Ok(match width {
        1 => Box::new(text),
        2 => Box::new(Narrowed::<_, 2> { units: BufReader::new(text), big_endian }),
        _ => Box::new(Narrowed::<_, 4> { units: BufReader::new(text), big_endian }),
    })
}

pub(super) fn read_failed(cause: io::Error) -> Error {
    match cause.kind() {
        ErrorKind::UnexpectedEof => {
            Error::Format("the file is cut off in the middle of a character; copy it again".into())
        }
        _ => Error::Io(format!("cannot read the file: {cause}")),
    }
}

/// One byte for each code unit of `WIDTH` bytes, with `?` for whatever is neither ASCII nor a
/// no-break space, which messages single out.
struct Narrowed<R, const WIDTH: usize> {
    units: BufReader<R>,
    big_endian: bool,
}

impl<R: Read, const WIDTH: usize> Read for Narrowed<R, WIDTH> {
    fn read(&mut self, text: &mut [u8]) -> io::Result<usize> {
        for (done, byte) in text.iter_mut().enumerate() {
            let mut unit = [0; WIDTH];
            // Only between two units may the file end.
            match self.units.read_exact(&mut unit[..1]) {
                Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => return Ok(done),
                outcome => outcome?,
            }
            self.units.read_exact(&mut unit[1..])?;
            if self.big_endian {
                unit.reverse();
            }
            let is_kept =
                matches!(unit[0], ..0x80 | 0xa0) && unit[1..].iter().all(|&high| high == 0);
            *byte = if is_kept { unit[0] } else { b'?' };
        }
        Ok(text.len())
    }
}
