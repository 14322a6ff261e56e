//! Windows.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::windows::io::AsRawHandle;
use std::ptr::null_mut;

use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, GetFileType};
use windows_sys::Win32::System::JobObjects::{
    JOB_OBJECT_LIMIT_JOB_MEMORY, JOB_OBJECT_LIMIT_PROCESS_MEMORY, JOBOBJECT_EXTENDED_LIMIT_INFORMATION,
    JobObjectExtendedLimitInformation, QueryInformationJobObject,
};
use windows_sys::Win32::System::SystemInformation::{GlobalMemoryStatusEx, MEMORYSTATUSEX};

pub(crate) fn memory_size() -> Option<u64> {
    memory_status().map(|status| status.ullTotalPhys).into_iter().chain(job_limit()).min()
}

pub(crate) fn address_limit() -> Option<u64> {
    memory_status().map(|status| status.ullTotalVirtual)
}

fn memory_status() -> Option<MEMORYSTATUSEX> {
    let mut status = MEMORYSTATUSEX { dwLength: size_of::<MEMORYSTATUSEX>() as u32, ..Default::default() };
    // SAFETY: the pointer is to a live structure, which states its size.
    (unsafe { GlobalMemoryStatusEx(&mut status) } != 0).then_some(status)
}

/// Containers and build services put their processes in a job, which can have limits.
fn job_limit() -> Option<u64> {
    let mut job = JOBOBJECT_EXTENDED_LIMIT_INFORMATION::default();
    let size = size_of_val(&job) as u32;
    // SAFETY: the pointer and the size are those of the structure that this request fills. No handle
    // means this process's own job, and without one the structure stays empty.
    unsafe {
        QueryInformationJobObject(
            null_mut(),
            JobObjectExtendedLimitInformation,
            (&raw mut job).cast(),
            size,
            null_mut(),
        )
    };
    [
        (JOB_OBJECT_LIMIT_PROCESS_MEMORY, job.ProcessMemoryLimit),
        (JOB_OBJECT_LIMIT_JOB_MEMORY, job.JobMemoryLimit),
    ]
    .into_iter()
    .filter(|&(flag, bytes)| job.BasicLimitInformation.LimitFlags & flag != 0 && bytes > 0)
    .map(|(_, bytes)| bytes as u64)
    .min()
}

/// The standard library takes a pipe for a regular file here.
pub(crate) fn regular_len(file: &File) -> Option<u64> {
    // SAFETY: the handle is open for as long as the file is borrowed.
    let is_on_disk = unsafe { GetFileType(file.as_raw_handle()) } == FILE_TYPE_DISK;
    file.metadata().ok().filter(|metadata| is_on_disk && metadata.is_file()).map(|metadata| metadata.len())
}

pub(crate) fn stack_floor() -> Option<usize> {
    let (mut floor, mut top) = (0, 0);
    // SAFETY: both pointers are to live locals.
    unsafe { windows_sys::Win32::System::Threading::GetCurrentThreadStackLimits(&mut floor, &mut top) };
    Some(floor)
}

pub(crate) const CAN_DISCARD: bool = false;

pub(crate) fn discard(_: &mut [u8]) {}
