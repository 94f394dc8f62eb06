"""Programs of a real size, each written once and then emitted as FLUX assembly and as C."""
