//! Matches a function to a cell whose pins may be connected in any order.
//!
//! A *pin order* says for each pin of the cell which input of the function it is connected to.

use super::Function;

/// Every pin order of a cell with `count` pins.
pub fn pin_orders(count: usize) -> Vec<Vec<usize>> {
    let mut orders = vec![Vec::new()];
    for input in 0..count {
        let mut longer = Vec::new();
        for order in &orders {
            for pin in 0..=input {
                longer.push([&order[..pin], &[input], &order[pin..]].concat());
            }
        }
        orders = longer;
    }
    orders
}

impl Function {
    /// What a cell of this function gives in the row `inputs`, when it is connected in `order`.
    pub fn at_in_order(&self, order: &[usize], inputs: usize) -> bool {
        self.value(order.iter().map(|&input| inputs >> input & 1 == 1))
    }

    /// The pin orders in which a cell of this function computes `wanted`. They are sorted, so the
    /// first one leaves the pins in their places where it can.
    pub fn orders_computing(&self, wanted: Function) -> Vec<Vec<usize>> {
        if self.arity() != wanted.arity() || self.ones() != wanted.ones() {
            return Vec::new();
        }
        let rows = 0..1_usize << self.arity();
        let mut orders = pin_orders(self.arity());
        orders
            .retain(|order| rows.clone().all(|row| self.at_in_order(order, row) == wanted.at(row)));
        orders.sort();
        orders
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_matches_in_each_order_that_its_symmetry_allows() {
        let cell = Function::new(3, |x| x[0] | x[1] & x[2]);
        let wanted = Function::new(3, |x| x[0] & x[1] | x[2]);
        assert_eq!(cell.orders_computing(wanted), [[2, 0, 1], [2, 1, 0]]);
        assert!(cell.orders_computing(Function::new(3, |x| !x[0] | x[1] & x[2])).is_empty());
        assert!(cell.orders_computing(Function::new(2, |x| x[0] | x[1])).is_empty());
    }
}
