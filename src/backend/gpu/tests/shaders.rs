//! Every kernel is translated for Vulkan, Metal and DX12 without a device. `.ci/compilers/run` hands the
//! translations to real compilers.

use crate::backend::gpu::kernels::{Kernel, Pieces, writes};
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, TypeInner};
use std::path::PathBuf;
use std::process::Command;

/// The most that wgpu's default limits allow.
const PIECES: Pieces = Pieces { count: 5, quads_each: 1 << 23 };

/// No capability beyond WebGPU's core: so no f64, no 64-bit integers and no subgroups.
fn modules() -> impl Iterator<Item = (Kernel, naga::Module, ModuleInfo)> {
    Kernel::ALL.iter().map(|&kernel| {
        let source = kernel.source(PIECES);
        let mut module =
            naga::front::wgsl::parse_str(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
        module.entry_points.retain(|entry| entry.name == kernel.entry());
        assert_eq!(module.entry_points.len(), 1);
        assert!(writes(&source).len() <= wgpu::Limits::default().max_storage_buffers_per_shader_stage as usize);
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
        Err(_) if kernel == Kernel::Walk => {
            super::skip(&format!("{tool} is not installed, so the translation is not validated"))
        }
        Err(_) => {}
    }
}

fn to_spirv(module: &naga::Module, info: &ModuleInfo) -> Vec<u8> {
    let mut options = spv::Options { lang_version: (1, 3), ..Default::default() };
    options.zero_initialize_workgroup_memory = spv::ZeroInitializeWorkgroupMemoryMode::None;
    options.bounds_check_policies.index = naga::proc::BoundsCheckPolicy::Restrict;
    bytemuck::cast_slice(&spv::write_vec(module, info, &options, None).unwrap()).to_vec()
}

#[test]
fn every_kernel_translates_to_valid_spirv() {
    for (kernel, module, info) in modules() {
        validate(kernel, &to_spirv(&module, &info), "spirv-val", &["--target-env", "vulkan1.1"]);
    }
}

/// The code, and the name that its entry point has there.
fn to_hlsl(module: &naga::Module, info: &ModuleInfo, shader_model: hlsl::ShaderModel) -> (String, String) {
    let options = hlsl::Options { shader_model, zero_initialize_workgroup_memory: false, ..Default::default() };
    let mut code = String::new();
    let written = hlsl::Writer::new(&mut code, &options, &Default::default()).write(module, info, None).unwrap();
    (code, written.entry_point_names[0].clone().unwrap())
}

#[test]
fn every_kernel_translates_to_hlsl() {
    for (_, module, info) in modules() {
        let (code, entry) = to_hlsl(&module, &info, hlsl::ShaderModel::V5_1);
        assert!(code.contains(&format!("void {entry}(")));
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

/// `shaders/status.wgsl` says why.
#[test]
fn every_workgroup_variable_is_atomic() {
    for (kernel, module, _) in modules() {
        assert_eq!(module.entry_points[0].workgroup_size, [kernel.lanes() as u32, 1, 1], "{kernel:?}");
        for (_, variable) in module.global_variables.iter().filter(|entry| entry.1.space == AddressSpace::WorkGroup) {
            let item =
                if let TypeInner::Array { base, .. } = module.types[variable.ty].inner { base } else { variable.ty };
            assert!(matches!(module.types[item].inner, TypeInner::Atomic(_)), "{kernel:?}: {:?}", variable.name);
        }
    }
}

#[test]
#[ignore = "a step of .ci/compilers/run"]
fn write_every_kernel_to_a_folder() {
    let folder = PathBuf::from(std::env::var_os("PROFITMAX_KERNEL_FOLDER").unwrap());
    for (kernel, module, info) in modules() {
        std::fs::write(folder.join(format!("{}.wgsl", kernel.entry())), kernel.source(PIECES)).unwrap();
        std::fs::write(folder.join(format!("{}.spv", kernel.entry())), to_spirv(&module, &info)).unwrap();
        for (compiler, shader_model) in [("fxc", hlsl::ShaderModel::V5_1), ("dxc", hlsl::ShaderModel::V6_0)] {
            let (code, entry) = to_hlsl(&module, &info, shader_model);
            std::fs::write(folder.join(format!("{entry}.{compiler}.hlsl")), code).unwrap();
        }
    }
}
