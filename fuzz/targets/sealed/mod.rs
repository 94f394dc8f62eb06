//! Getting past a snapshot's envelope.

/// The bytes, with the size and the checksum that they should have.
pub fn sealed(data: &[u8]) -> Vec<u8> {
    let mut bytes = data.to_vec();
    if let Some((content, checksum)) = bytes.split_last_chunk_mut::<4>()
        && let Some(size) = content.get_mut(12..20)
    {
        size.copy_from_slice(&(data.len() as u64).to_le_bytes());
        *checksum = crc32fast::hash(content).to_le_bytes();
    }
    bytes
}
