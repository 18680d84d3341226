mod likelihood;
mod offers;
mod recovery;
mod world;
