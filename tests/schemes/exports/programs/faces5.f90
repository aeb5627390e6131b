! For each line of nine gas states, dt/dx and a CFL number: both gas faces from nine cells and from five, and
! the density's scalar faces.
program faces5
  use, intrinsic :: iso_fortran_env, only: real64
  use fv_scheme, only: fv_face9, fv_gas_faces9, fv_face5, fv_plain5, fv_gas_faces
  implicit none
  real(real64) :: u(5, 9), dt_dx, cfl, left(5), right(5)
  integer :: status

  do
    read (*, *, iostat=status) u, dt_dx, cfl
    if (status /= 0) exit
    call fv_gas_faces9(u, 1.4_real64, dt_dx, left, right)
    print '(es26.17e3)', left, right
    call fv_gas_faces(u(:, 3:7), 1.4_real64, dt_dx, left, right)
    print '(es26.17e3)', left, right, fv_face9(u(1, :), cfl)
    print '(es26.17e3)', fv_face5(u(1, 3), u(1, 4), u(1, 5), u(1, 6), u(1, 7), cfl)
    print '(es26.17e3)', fv_plain5(u(1, 3), u(1, 4), u(1, 5), u(1, 6), u(1, 7), cfl)
  end do
end program faces5
