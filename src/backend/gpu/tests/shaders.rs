//! Every kernel is translated for Vulkan, Metal and DX12 without a device, and checked by the tools
//! that exist on this system.

use crate::backend::gpu::kernels::{Kernel, Pieces};
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use std::process::Command;

/// The most that wgpu's default limits allow.
const PIECES: Pieces = Pieces { count: 5, quads_each: 1 << 23 };

/// No capability beyond WebGPU's core: so no f64, no 64-bit integers and no subgroups.
fn modules() -> impl Iterator<Item = (Kernel, naga::Module, ModuleInfo)> {
    Kernel::ALL.into_iter().map(|kernel| {
        let source = kernel.source(PIECES);
        let mut module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        module.entry_points.retain(|entry| entry.name == kernel.entry());
        assert_eq!(module.entry_points.len(), 1);
        assert!(kernel.writes(PIECES).len() <= wgpu::Limits::default().max_storage_buffers_per_shader_stage as usize);
        let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module).unwrap();
        (kernel, module, info)
    })
}

/// Runs `tool` on a file of `code`, if the tool is installed.
fn validate(kernel: Kernel, code: &[u8], tool: &str, flags: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("kernel"), code).unwrap();
    match Command::new(tool).args(flags).arg("kernel").current_dir(&folder).output() {
        Ok(run) => assert!(
            run.status.success(),
            "{kernel:?}: {}{}",
            String::from_utf8_lossy(&run.stdout),
            String::from_utf8_lossy(&run.stderr)
        ),
        Err(_) if kernel == Kernel::DrawSmall => {
            super::skip(&format!("{tool} is not installed, so the translation is not validated"))
        }
        Err(_) => {}
    }
}

#[test]
fn every_kernel_translates_to_valid_spirv() {
    for (kernel, module, info) in modules() {
        let words = spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap();
        validate(kernel, bytemuck::cast_slice(&words), "spirv-val", &["--target-env", "vulkan1.1"]);
    }
}

#[test]
fn every_kernel_translates_to_valid_hlsl() {
    for (kernel, module, info) in modules() {
        let (mut code, options) =
            (String::new(), hlsl::Options { shader_model: hlsl::ShaderModel::V5_1, ..Default::default() });
        let written = hlsl::Writer::new(&mut code, &options, &Default::default()).write(&module, &info, None).unwrap();
        let entry = written.entry_point_names[0].as_ref().unwrap();
        validate(kernel, code.as_bytes(), "glslangValidator", &["-D", "-V", "-S", "comp", "-e", entry]);
    }
}

#[test]
fn every_kernel_translates_to_msl() {
    for (_, module, info) in modules() {
        let options = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (code, written) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(code.contains(&format!("kernel void {}(", written.entry_point_names[0].as_ref().unwrap())));
    }
}
