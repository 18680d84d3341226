// Sums across the lanes of a workgroup. LANES is the size of the kernel's workgroup.

var<workgroup> parts: array<atomic<u32>, 4u * LANES>;

fn put_part(lane: u32, value: vec4<f32>) {
    let words: vec4<u32> = bitcast<vec4<u32>>(value);
    atomicStore(&parts[lane], words.x);
    atomicStore(&parts[LANES + lane], words.y);
    atomicStore(&parts[2u * LANES + lane], words.z);
    atomicStore(&parts[3u * LANES + lane], words.w);
}

fn part_of(lane: u32) -> vec4<f32> {
    return bitcast<vec4<f32>>(vec4(
        atomicLoad(&parts[lane]),
        atomicLoad(&parts[LANES + lane]),
        atomicLoad(&parts[2u * LANES + lane]),
        atomicLoad(&parts[3u * LANES + lane]),
    ));
}

// A workgroup is `teams` teams, a power of two, and a lane belongs to team `lane % teams`. Every lane gets the sum of
// its team's values, by a tree of at most 8 additions. All lanes must call it together.
fn team_sum(value: vec4<f32>, lane: u32, teams: u32) -> vec4<f32> {
    var sum: vec4<f32> = value;
    for (var half: u32 = LANES / 2u; half >= teams; half /= 2u) {
        if lane >= half && lane < 2u * half {
            put_part(lane, sum);
        }
        workgroupBarrier();
        if lane < half {
            sum += part_of(lane + half);
        }
    }
    if lane < teams {
        put_part(lane, sum);
    }
    workgroupBarrier();
    sum = part_of(lane % teams);
    workgroupBarrier();
    return sum;
}
