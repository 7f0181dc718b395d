//! A net is not a gate is not a pin.

use std::ops::{Index, IndexMut};

index_vec::define_index_type! {
    /// The primary inputs come first, then one net for each gate, in gate order.
    pub struct Net = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// Indexes only a [`ByGate`], which no net does.
    pub struct GateId = u32;
    DISPLAY_FORMAT = "{}";
}

index_vec::define_index_type! {
    /// An input of a gate, in the order of its kind's pins.
    pub struct Pin = u8;
}

index_vec::define_index_type! {
    /// One bit of one name in a user's file. Several may be the same net.
    pub struct Wire = u32;
}

index_vec::define_index_type! {
    pub struct InstanceId = u32;
}

pub type ByGate<T> = index_vec::IndexVec<GateId, T>;

/// Values by net or by pin are plain slices, as they double as inputs and as patterns.
macro_rules! indexes {
    ($($index:ty => $table:ty),*) => {$(
        impl<T> Index<$index> for $table {
            type Output = T;
            fn index(&self, at: $index) -> &T {
                &self[at.index()]
            }
        }
        impl<T> IndexMut<$index> for $table {
            fn index_mut(&mut self, at: $index) -> &mut T {
                &mut self[at.index()]
            }
        }
    )*};
}
indexes!(Net => [T], Net => Vec<T>, Pin => [T], Pin => Vec<T>);

impl Net {
    pub fn first(count: usize) -> impl Iterator<Item = Net> + Clone {
        (0..count).map(Net::new)
    }
}

impl Pin {
    pub fn first(count: usize) -> impl Iterator<Item = Pin> {
        (0..count).map(Pin::new)
    }

    /// The pin's bit in a row of a truth table.
    pub fn mask(self) -> usize {
        1 << self.index()
    }
}

/// A pin that a net feeds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reader {
    pub gate: GateId,
    pub pin: Pin,
}
