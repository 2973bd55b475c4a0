//! The constants of the modules.

use std::f64::consts;

use crate::value::Data;

pub fn named(package: &str, name: &str) -> Option<Data> {
    match (package, name) {
        ("POSIX", _) => posix_float(name).map(Data::Number).or_else(|| posix_integer(name).map(Data::Integer)),
        ("Fcntl" | "IO::File" | "FileHandle", _) => file_flag(name).map(|flag| Data::Integer(flag.into())),
        ("File::Spec::Functions", "curdir") => Some(Data::from(".")),
        ("File::Spec::Functions", "updir") => Some(Data::from("..")),
        ("File::Spec::Functions", "rootdir") => Some(Data::from("/")),
        ("File::Spec::Functions", "devnull") => Some(Data::from("/dev/null")),
        ("Encode", _) => encode_check(name).map(|bits| Data::Integer(bits.into())),
        ("JSON::PP", "true" | "false") => Some(Data::Bool(name == "true")),
        _ => None,
    }
}

pub const CROAKS: i32 = 1;
pub const LEAVES_SOURCE: i32 = 8;

pub fn encode_check(name: &str) -> Option<i32> {
    match name {
        "FB_DEFAULT" => Some(0),
        "FB_CROAK" | "DIE_ON_ERR" => Some(CROAKS),
        "LEAVE_SRC" => Some(LEAVES_SOURCE),
        _ => None,
    }
}

fn posix_float(name: &str) -> Option<f64> {
    Some(match name {
        "DBL_MAX" => f64::MAX,
        "DBL_MIN" => f64::MIN_POSITIVE,
        "DBL_EPSILON" => f64::EPSILON,
        "FLT_MAX" => f32::MAX.into(),
        "FLT_MIN" => f32::MIN_POSITIVE.into(),
        "FLT_EPSILON" => f32::EPSILON.into(),
        "HUGE_VAL" | "INFINITY" => f64::INFINITY,
        "NAN" => f64::NAN,
        "M_PI" => consts::PI,
        "M_PI_2" => consts::FRAC_PI_2,
        "M_PI_4" => consts::FRAC_PI_4,
        "M_1_PI" => consts::FRAC_1_PI,
        "M_2_PI" => consts::FRAC_2_PI,
        "M_E" => consts::E,
        "M_LN2" => consts::LN_2,
        "M_LN10" => consts::LN_10,
        "M_LOG2E" => consts::LOG2_E,
        "M_LOG10E" => consts::LOG10_E,
        "M_SQRT2" => consts::SQRT_2,
        "M_SQRT1_2" => consts::FRAC_1_SQRT_2,
        _ => return None,
    })
}

fn posix_integer(name: &str) -> Option<i128> {
    Some(match name {
        "EXIT_SUCCESS" | "STDIN_FILENO" => 0,
        "EXIT_FAILURE" | "STDOUT_FILENO" => 1,
        "STDERR_FILENO" => 2,
        "CHAR_BIT" => 8,
        "UCHAR_MAX" => u8::MAX.into(),
        "SHRT_MIN" => i16::MIN.into(),
        "SHRT_MAX" => i16::MAX.into(),
        "USHRT_MAX" => u16::MAX.into(),
        "INT_MIN" => i32::MIN.into(),
        "INT_MAX" => i32::MAX.into(),
        "UINT_MAX" => u32::MAX.into(),
        "LONG_MIN" => i64::MIN.into(),
        "LONG_MAX" | "SSIZE_MAX" => i64::MAX.into(),
        "ULONG_MAX" => u64::MAX.into(),
        "DBL_DIG" => f64::DIGITS.into(),
        "DBL_MANT_DIG" => f64::MANTISSA_DIGITS.into(),
        "FLT_DIG" => f32::DIGITS.into(),
        "EACCES" => libc::EACCES.into(),
        "EEXIST" => libc::EEXIST.into(),
        "EINTR" => libc::EINTR.into(),
        "EINVAL" => libc::EINVAL.into(),
        "EISDIR" => libc::EISDIR.into(),
        "ENOENT" => libc::ENOENT.into(),
        "ENOTDIR" => libc::ENOTDIR.into(),
        "EPERM" => libc::EPERM.into(),
        "EPIPE" => libc::EPIPE.into(),
        "EAGAIN" => libc::EAGAIN.into(),
        "EBADF" => libc::EBADF.into(),
        "ENOSPC" => libc::ENOSPC.into(),
        "ENOTEMPTY" => libc::ENOTEMPTY.into(),
        "ERANGE" => libc::ERANGE.into(),
        "PATH_MAX" => libc::PATH_MAX.into(),
        "RAND_MAX" => libc::RAND_MAX.into(),
        _ => file_flag(name)?.into(),
    })
}

fn file_flag(name: &str) -> Option<i32> {
    Some(match name {
        "SEEK_SET" => libc::SEEK_SET,
        "SEEK_CUR" => libc::SEEK_CUR,
        "SEEK_END" => libc::SEEK_END,
        "LOCK_SH" => libc::LOCK_SH,
        "LOCK_EX" => libc::LOCK_EX,
        "LOCK_NB" => libc::LOCK_NB,
        "LOCK_UN" => libc::LOCK_UN,
        "O_RDONLY" => libc::O_RDONLY,
        "O_WRONLY" => libc::O_WRONLY,
        "O_RDWR" => libc::O_RDWR,
        "O_APPEND" => libc::O_APPEND,
        "O_CREAT" => libc::O_CREAT,
        "O_EXCL" => libc::O_EXCL,
        "O_TRUNC" => libc::O_TRUNC,
        _ => return None,
    })
}
