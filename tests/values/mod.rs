//! One meaning for each value, in every notation and on every path through the engine.

mod cases;
mod pairs;
mod samples;
