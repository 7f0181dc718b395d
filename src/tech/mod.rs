//! tech
