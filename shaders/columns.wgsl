// Copies between a list on the device and one word of each of its records, so that only those words cross the bus.
// An invocation takes one record.

struct Params {
    three: u32,
    first_group: u32,
    count: u32,
    stride: u32,
    // The word of a record.
    column: u32,
}

@group(0) @binding(2) var<storage, read_write> records: array<u32>;
@group(0) @binding(3) var<storage, read_write> words: array<u32>;
@group(0) @binding(4) var<storage, read> list: array<u32>;

// Sets the column from `words`.
@compute @workgroup_size(WIDE_GROUP)
fn scatter(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let record: u32 = (params.first_group + id.x) * WIDE_GROUP + lane;
    if record < params.count {
        records[record * params.stride + params.column] = words[record];
    }
    finish(lane);
}

// The column holds places in `list`. Sets `words` to what stands there.
@compute @workgroup_size(WIDE_GROUP)
fn gather(@builtin(workgroup_id) id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let record: u32 = (params.first_group + id.x) * WIDE_GROUP + lane;
    if record < params.count {
        words[record] = list[records[record * params.stride + params.column]];
    }
    finish(lane);
}
