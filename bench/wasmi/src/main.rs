//! `wasmi-peer MODULE NAME SIZE` prints what the export returns, and the seconds that it took.

use std::{env, error::Error, fs, time::Instant};

use wasmi::{CompilationMode, Config, Engine, Instance, Module, Store};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [path, name, size] = arguments.as_slice() else {
        return Err("usage: wasmi-peer MODULE NAME SIZE".into());
    };
    let size = size.parse()?;

    // By default wasmi translates a function at its first call, which would be timed.
    let engine =
        Engine::new(Config::default().consume_fuel(true).compilation_mode(CompilationMode::Eager));
    let module = Module::new(&engine, fs::read(path)?)?;
    let mut store = Store::new(&engine, ());
    store.set_fuel(1 << 60)?;
    let instance = Instance::new(&mut store, &module, &[])?;
    let kernel = instance.get_typed_func::<i32, i32>(&store, name)?;

    let began = Instant::now();
    let result = kernel.call(&mut store, size)?;
    println!("{result} {}", began.elapsed().as_secs_f64());
    Ok(())
}
