//! What the inputs of a storage element do by their levels alone, between the edges of any clock.

/// More inputs than any flip-flop or latch has. The work doubles with each.
pub const MAX_INPUTS: usize = 12;

/// What becomes of the stored bit while the inputs rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StorageEffect {
    Hold,
    Force(bool),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StorageRole {
    /// Its level changes nothing.
    Idle,
    /// A clear or a preset.
    Resets,
    /// It lets data in, as the gate of a latch or an asynchronous load does.
    Opens,
    /// The bit follows it, while another input lets it in.
    Passes,
}

/// The role of each of `inputs`. Bit `i` of the argument of `effect` is the level of input `i`.
pub fn roles(inputs: usize, effect: impl Fn(usize) -> StorageEffect) -> Vec<StorageRole> {
    let effects: Vec<StorageEffect> = (0..1 << inputs).map(effect).collect();
    let role = |input: usize| {
        let mut matters = false;
        // What it brings about where the bit would else be held.
        let mut caused: Vec<StorageEffect> = Vec::new();
        for (levels, &before) in effects.iter().enumerate() {
            let after = effects[levels ^ 1 << input];
            matters |= after != before;
            if before == StorageEffect::Hold
                && after != StorageEffect::Hold
                && !caused.contains(&after)
            {
                caused.push(after);
            }
        }
        if !matters {
            StorageRole::Idle
        } else if caused.is_empty() {
            StorageRole::Passes
        } else if caused.contains(&StorageEffect::Force(false))
            && caused.contains(&StorageEffect::Force(true))
        {
            StorageRole::Opens
        } else {
            StorageRole::Resets
        }
    };
    (0..inputs).map(role).collect()
}
