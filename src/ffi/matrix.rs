//! Matrix Market files through the C ABI.
