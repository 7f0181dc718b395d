//! Layer 1: the logic.
