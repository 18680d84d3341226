mod likelihood;
mod recovery;
mod world;
