//! How a mesh is cut into tiles.

#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub nx: usize,
    pub ny: usize,
    pub width: f64,
    pub height: f64,
}

impl Grid {
    pub(crate) fn dx(self) -> f64 {
        self.width / self.nx as f64
    }

    pub(crate) fn dy(self) -> f64 {
        self.height / self.ny as f64
    }

    pub(crate) fn tiles(self) -> usize {
        self.nx * self.ny
    }
}
