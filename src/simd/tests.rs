//! Every operation of every backend against plain arithmetic.

use super::*;

fn lanes<S: Simd>(simd: S, words: S::Words) -> Vec<u32> {
    let mut out = vec![0; S::WORDS];
    simd.store(words, &mut out);
    out
}

fn check_words<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let mut random = |len| (0..len).map(|_| rng.u32(..) >> rng.u32(..32)).collect::<Vec<_>>();
    let a = random(S::WORDS);
    let b = random(S::WORDS);
    let table = random(16);
    let (x, y) = (simd.load(&a), simd.load(&b));
    let counts = simd.and(y, simd.splat(31));
    let each = |op: &dyn Fn(u32, u32) -> u32| a.iter().zip(&b).map(|(&a, &b)| op(a, b)).collect::<Vec<_>>();
    assert_eq!(lanes(simd, simd.add(x, y)), each(&u32::wrapping_add));
    assert_eq!(lanes(simd, simd.sub(x, y)), each(&u32::wrapping_sub));
    assert_eq!(lanes(simd, simd.mul(x, y)), each(&u32::wrapping_mul));
    assert_eq!(lanes(simd, simd.min(x, y)), each(&u32::min));
    assert_eq!(lanes(simd, simd.shl_each(x, counts)), each(&u32::wrapping_shl));
    assert_eq!(lanes(simd, simd.shr_each(x, counts)), each(&u32::wrapping_shr));
    assert_eq!(lanes(simd, simd.gather(&table, x)), each(&|a, _| table[a.min(15) as usize]));
    assert_eq!(
        lanes(simd, simd.lookup(table[..].try_into().unwrap(), x)),
        each(&|a, _| table[a as usize % 16])
    );

    let sizes: [u32; 16] = std::array::from_fn(|i| table[i] >> 6);
    let start = |interval: usize| sizes[..interval].iter().sum::<u32>();
    for target in (0..=16).flat_map(|interval| [start(interval), start(interval).saturating_sub(1)]) {
        let found = (0..16).rfind(|&interval| start(interval) <= target).unwrap();
        assert_eq!(simd.find_interval(&sizes, target), (found, start(found)));
    }

    let mut output = [0; 16];
    let mut len = 0;
    let kept = simd.spill(x, y, &mut output, &mut len);
    assert_eq!(lanes(simd, kept), each(&|a, b| if a > b { a >> 16 } else { a }));
    let spilled: Vec<_> = a.iter().zip(&b).rev().filter(|(a, b)| a > b).map(|(&a, _)| a).collect();
    assert_eq!(output[..len], spilled);

    let input: Vec<u8> = (0..rng.usize(..48)).map(|_| rng.u8(..)).collect();
    let mut position = 2;
    let mut expected_position = 2;
    let refilled = lanes(simd, simd.refill(x, &input, &mut position));
    for (&before, after) in a.iter().zip(refilled) {
        let word = u32::from(u16::from_le_bytes(bytes_at(&input, expected_position, 0)));
        assert_eq!(after, if before < 1 << 16 { before << 16 | word } else { before });
        expected_position += if before < 1 << 16 { 2 } else { 0 };
    }
    assert_eq!(position, expected_position);
}

fn check_division<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let divisor = rng.u32(1..=1024) >> rng.u32(..10) | rng.u32(..2);
    let divisor = divisor.clamp(1, 1024);
    let quotient = (1 << 22) - 1 - (rng.u32(..1 << 22) >> rng.u32(..22));
    for remainder in [0, divisor - 1, rng.u32(..divisor)] {
        let result = simd.div(simd.splat(quotient * divisor + remainder), simd.splat(divisor));
        assert_eq!(lanes(simd, result)[0], quotient);
    }
}

fn check_bytes<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let [a, b]: [[u8; 64]; 2] = [(); 2].map(|()| [(); 64].map(|()| rng.u8(..32) * 8));
    let bits = |test: fn(&u8, &u8) -> bool| (0..64).map(|i| u64::from(test(&a[i], &b[i])) << i).sum::<u64>();
    assert_eq!(simd.equal_bits(&a, &b), bits(u8::eq));
    assert_eq!(simd.less_bits(&a, &b), bits(u8::lt));

    let bytes = simd.load_bytes(&a);
    let position = rng.usize(..S::BYTES);
    assert_eq!(simd.first_four(simd.replace_first(bytes, b[0])), [b[0], a[1], a[2], a[3]]);
    let mut actual = a;
    let mut expected = a;
    simd.store_bytes(simd.promote(bytes, position), &mut actual);
    expected[..=position].rotate_right(1);
    assert_eq!(actual, expected);
    simd.store_bytes(simd.demote(simd.load_bytes(&actual), position), &mut actual);
    assert_eq!(actual, a);
}

fn check_longs<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let mut random = || (0..S::LONGS).map(|_| rng.u64(..4) << 62 | rng.u64(..3)).collect::<Vec<_>>();
    let (a, b) = (random(), random());
    let (x, y) = (simd.load_longs(&a), simd.load_longs(&b));
    let lanes = |longs: S::Longs| {
        let mut out = vec![0; S::LONGS];
        simd.store_longs(longs, &mut out);
        out
    };
    let each = |op: &dyn Fn(usize) -> u64| (0..S::LONGS).map(op).collect::<Vec<_>>();
    assert_eq!(lanes(simd.order(x, y).0), each(&|i| a[i].min(b[i])));
    assert_eq!(lanes(simd.order(x, y).1), each(&|i| a[i].max(b[i])));
    let sources = [(); 8].map(|()| rng.usize(..2 * S::LONGS));
    let both = [&a[..S::LONGS], &b[..S::LONGS]].concat();
    assert_eq!(lanes(simd.shuffle_longs([x, y], sources)), each(&|i| both[sources[i]]));
    assert_eq!(
        simd.agree_bits(x, y, !1),
        each(&|i| u64::from(a[i] ^ b[i] < 2) << i).into_iter().sum::<u64>()
    );
    for partner in 1..S::LONGS {
        let pick =
            |i: usize| if i < i ^ partner { a[i].min(a[i ^ partner]) } else { a[i].max(a[i ^ partner]) };
        assert_eq!(lanes(simd.order_lanes(x, partner)), each(&pick));
    }
    let (lower, upper): (Vec<u64>, Vec<u64>) = a.iter().partition(|&&long| long <= b[0]);
    let (parted, count) = simd.partition(x, b[0]);
    assert!(count == lower.len() && lanes(parted).iter().eq(lower.iter().chain(upper.iter().rev())));

    let (start, len) = (rng.usize(..=S::LONGS + 1), rng.usize(..=S::LONGS));
    assert_eq!(
        lanes(simd.load_padded(&a[..len], start)),
        each(&|i| *a[..len].get(start + i).unwrap_or(&u64::MAX))
    );
    let mut clipped = b.clone();
    simd.store_clipped(x, &mut clipped[..len], start);
    assert_eq!(clipped, each(&|i| if (start..len).contains(&i) { a[i - start] } else { b[i] }));
}

fn check_floats<S: Simd>(simd: S, rng: &mut fastrand::Rng) {
    let [a, b] = [(); 2].map(|()| Sixteen([(); 16].map(|()| rng.f32() * 200.0)));
    let (x, y) = (simd.load_floats(&a), simd.load_floats(&b));
    let each = |op: fn(f32, f32) -> f32| Sixteen(std::array::from_fn(|i| op(a.0[i], b.0[i])));
    assert_eq!(simd.store_floats(simd.plus(x, y)), each(|a, b| a + b));
    assert_eq!(simd.store_floats(simd.times(x, y)), each(|a, b| a * b));
    let centred = simd.plus(x, simd.splat_float(-100.0));
    assert_eq!(simd.store_floats(simd.clamp(centred, 60.0)), each(|a, _| (a - 100.0).clamp(-60.0, 60.0)));
    assert_eq!(simd.store_floats(simd.clamp(simd.splat_float(f32::NAN), 60.0)), Sixteen([-60.0; 16]));
    assert_eq!(simd.store_floats(simd.bits_to_number(x)), each(|a, _| a.to_bits() as f32));
    assert_eq!(simd.store_floats(simd.number_to_bits(x)).0.map(f32::to_bits), a.0.map(|a| a as u32));
    let mut halves = a.0;
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|i| halves[i] += halves[i + half]);
    }
    assert_eq!(simd.sum(x), halves[0]);
}

#[test]
fn every_backend_agrees_with_plain_arithmetic() {
    for (_, backend) in Backend::available() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            vectorized!(backend, |simd| {
                check_words(simd, &mut rng);
                check_division(simd, &mut rng);
                check_bytes(simd, &mut rng);
                check_longs(simd, &mut rng);
                check_floats(simd, &mut rng);
            });
        }
    }
}
