//! The two files that glTF comes in: plain JSON, and GLB, which is a list of chunks.

const HEADER_BYTES: usize = 12;

pub(super) struct Container<'a> {
    pub json: &'a [u8],
    /// The data of the buffer that has no URI.
    pub binary: Option<&'a [u8]>,
}

impl<'a> Container<'a> {
    pub fn of(bytes: &'a [u8]) -> Result<Self, String> {
        if !bytes.starts_with(b"glTF") {
            return Ok(Self { json: bytes, binary: None });
        }
        let damaged = |fault: &str| format!("this GLB file is damaged or cut short: {fault}");
        let (version, length) = word(bytes, 4).zip(word(bytes, 8)).ok_or_else(|| damaged("its header is not whole"))?;
        if version != 2 {
            return Err(format!("this is glTF {version}; export it as glTF 2.0"));
        }
        let wrong_length = || damaged(&format!("it should have {length} bytes, and has {}", bytes.len()));
        let mut rest = bytes.get(HEADER_BYTES..length).ok_or_else(wrong_length)?;
        let (mut json, mut binary) = (None, None);
        while let Some(length) = word(rest, 0) {
            let chunk = rest.get(8..).and_then(|data| data.get(..length));
            let chunk = chunk.ok_or_else(|| damaged("a chunk reaches past its end"))?;
            match &rest[4..8] {
                b"JSON" => json = json.or(Some(chunk)),
                b"BIN\0" => binary = binary.or(Some(chunk)),
                // The specification leaves other chunks to extensions, and has readers pass over them.
                _ => {}
            }
            rest = &rest[8 + length..];
        }
        Ok(Self { json: json.ok_or_else(|| damaged("it has no JSON chunk"))?, binary })
    }
}

fn word(bytes: &[u8], offset: usize) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?) as usize)
}
