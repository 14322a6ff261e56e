//! Entering a kernel with the instructions of a backend enabled.
//!
//! The entry points are declared where [`vectorized!`] is used, so a profile names each after the
//! function that it stands in: the kernel of `runs::count` shows as `runs::count::avx2`.

/// Evaluates an expression with `simd` bound to the best backend, or to a given one.
macro_rules! vectorized {
    (|$simd:ident| $body:expr) => {
        $crate::simd::vectorized!($crate::simd::Backend::best(), |$simd| $body)
    };
    ($backend:expr, |$simd:ident| $body:expr) => {
        match $backend {
            $crate::simd::Backend::Portable($simd) => $crate::simd::enter!(portable, $body),
            #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
            $crate::simd::Backend::Neon($simd) => $crate::simd::enter!(neon, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx2($simd) => $crate::simd::enter!(avx2, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx512($simd) => $crate::simd::enter!(avx512, $simd, $body),
        }
    };
}
pub(crate) use vectorized;

/// One arm of [`vectorized!`]: evaluates `body` in a function that is named after a backend.
///
/// A backend that needs CPU features takes its own value as `proof` that they are there, and enables just those
/// that its `detect` looks for. The body stands outside the `unsafe` block, which therefore does not cover it.
macro_rules! enter {
    (avx2, $proof:expr, $body:expr) => {{
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        let _: $crate::simd::Avx2 = { $proof };
        let kernel = $crate::simd::called_once(
            #[inline(always)]
            || $body,
        );
        #[allow(unsafe_code)]
        // SAFETY: there is an `Avx2`, which only its `detect` makes.
        unsafe {
            avx2(kernel)
        }
    }};
    (avx512, $proof:expr, $body:expr) => {{
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vbmi,bmi1,bmi2,lzcnt,popcnt")]
        fn avx512<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        let _: $crate::simd::Avx512 = { $proof };
        let kernel = $crate::simd::called_once(
            #[inline(always)]
            || $body,
        );
        #[allow(unsafe_code)]
        // SAFETY: there is an `Avx512`, which only its `detect` makes.
        unsafe {
            avx512(kernel)
        }
    }};
    ($name:ident, $body:expr) => {{
        fn $name<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        $name(
            #[inline(always)]
            || $body,
        )
    }};
}
pub(crate) use enter;

/// Makes a closure `FnOnce` where it is written. A closure that is inferred to be `Fn` would be called through
/// a shim, which is compiled without the backend's features.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(crate) fn called_once<R, F: FnOnce() -> R>(kernel: F) -> F {
    kernel
}
