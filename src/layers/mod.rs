//! Downlink signalling of layers and reference-signal ports.
