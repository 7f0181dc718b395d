//! `run` on a circuit, and on one of ten times the gates.

use std::io;

use crate::bench::{Bench, print_row, read_sample, samples_folder};

const COPIES: usize = 10;
const FEW_BUSES: usize = 4;
const BUS_BITS: usize = 7;

/// A model with renamed copies of the ports and gates of `blif`.
fn copies(blif: &str) -> String {
    let joined = blif.replace("\\\n", " ");
    let is_frame = |line: &str| ["#", ".model", ".end"].iter().any(|head| line.starts_with(head));
    let mut text = String::from(".model copies\n");
    for copy in 0..COPIES {
        for line in joined.lines().filter(|line| !is_frame(line)) {
            if line.starts_with('.') {
                let words: Vec<&str> = line.split_whitespace().collect();
                text += &words.join(&format!(" c{copy}_"));
            } else {
                text += line;
            }
            text += "\n";
        }
    }
    text + ".end\n"
}

/// Multiplexed buses, each with a select line and an enable line, whose noise comes near the band.
fn buses(count: usize) -> String {
    let last = count - 1;
    let last_bit = count * BUS_BITS - 1;
    let mut text = format!(
        "module buses(s, en_n, a, b, y);\ninput [{last}:0] s, en_n;\nwire [{last}:0] en;\n\
         input [{last_bit}:0] a, b;\nwire [{last_bit}:0] m;\noutput [{last_bit}:0] y;\n"
    );
    for bus in 0..count {
        text += &format!("INV_X1 e{bus}(.A(en_n[{bus}]), .ZN(en[{bus}]));\n");
        for bit in bus * BUS_BITS..(bus + 1) * BUS_BITS {
            text += &format!(
                "MUX2_X1 m{bit}(.A(a[{bit}]), .B(b[{bit}]), .S(s[{bus}]), .Z(m[{bit}]));\n\
                 NAND2_X1 g{bit}(.A1(en[{bus}]), .A2(m[{bit}]), .ZN(y[{bit}]));\n"
            );
        }
    }
    text + "endmodule\n"
}

/// A shared machine's speed drifts, so the small one runs just before and just after.
fn compare(bench: &Bench, small: &str, large: &str) -> io::Result<()> {
    let before = bench.time_cold(small)?;
    let small_gates = bench.summary()?["circuit"]["gates"].take();
    let usage = bench.time_cold(large)?;
    let large_gates = bench.summary()?["circuit"]["gates"].take();
    let after = bench.time_cold(small)?;
    let small_s = (before.wall_s + after.wall_s) / 2.0;
    let measured = format!(
        "{:.1} s for {large_gates} gates, {:.1}× the time of `{small}` \
         ({small_s:.1} s for {small_gates}); {:.0} MB; {}",
        usage.wall_s,
        usage.wall_s / small_s,
        usage.peak_mb,
        bench.forecast(large, usage.wall_s)?
    );
    print_row(&format!("`{large}`"), &measured);
    Ok(())
}

pub fn tenfold(bench: &Bench) -> io::Result<()> {
    bench.write("few-buses.v", &buses(FEW_BUSES))?;
    bench.write("many-buses.v", &buses(FEW_BUSES * COPIES))?;
    compare(bench, "run --netlist few-buses.v", "run --netlist many-buses.v")?;
    compare(bench, "run --design date17 --bits 7", "run --design date17 --bits 38")?;
    if let Some(samples) = samples_folder() {
        let c432 = read_sample(&samples.join("netlists/c432.abc.blif"))?;
        bench.write("c432.blif", &c432)?;
        bench.write("copies.blif", &copies(&c432))?;
        compare(bench, "run --netlist c432.blif", "run --netlist copies.blif")?;
    }
    Ok(())
}
