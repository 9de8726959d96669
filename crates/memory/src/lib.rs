//! How much memory the process may still take, so that work which cannot fit is refused before it starts.
//!
//! ```
//! if let Err(shortfall) = polyflux_memory::require("the table", 1 << 60) {
//!     // the table needs about 1073741824.0 GiB of memory, and 21.7 GiB are available
//!     println!("{shortfall}");
//! }
//! ```
//!
//! The limits are read on Linux only. Elsewhere nothing is refused.

mod control_groups;
mod limits;
mod optional;
mod shortfall;

pub use limits::{Available, available};
pub use optional::{is_optional, try_reserve};
pub use shortfall::{Bytes, Shortfall, require};
