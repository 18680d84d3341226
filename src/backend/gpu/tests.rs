#[derive(Debug, Clone, Default)]
pub(crate) struct Rig {
    pub head_start: f64,
}
impl Rig {
    pub(super) fn limits(&self, limits: wgpu::Limits) -> wgpu::Limits {
        limits
    }
    pub(super) fn tamper(
        &self,
        _: u64,
        _: super::Kernel,
        _: &mut [u32],
        groups: std::ops::Range<usize>,
        _: &wgpu::Device,
        _: &std::sync::OnceLock<String>,
    ) -> std::ops::Range<usize> {
        groups
    }
}
