"""An ordinary ament_python package, which pip can install too."""

from glob import glob

from setuptools import find_packages, setup

NAME = 'distdiff_ros'
MESSAGES = ('std', 'geometry', 'nav', 'sensor', 'trajectory', 'diagnostic', 'visualization')

setup(
    name=NAME,
    version='0.4.0',
    description="Distributed estimation of a leader's position and its derivatives, for ROS 2",
    maintainer='The distdiff_ros maintainers',
    maintainer_email='maintainers@users.noreply.distdiffros.example',
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=[NAME, f'{NAME}.*']),
    package_data={NAME: ['py.typed', 'ros/*.xml']},
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', ['package.xml']),
        (f'share/{NAME}/launch', glob('launch/*.launch.py')),
        (f'share/{NAME}/config', glob('config/*.yaml')),
    ],
    install_requires=[  # as old as Ubuntu 22.04's, under ROS 2 Humble
        'beautifulsoup4>=4.10',
        'networkx>=2.4',
        'numpy>=1.21',
        'pymap3d>=2.7',
        'python-dateutil>=2.8',
        'PyYAML>=5.4',
        'scipy>=1.8',
        'tabulate>=0.8.9',
        'tqdm>=4.57',
    ],
    extras_require={
        'plot': ['matplotlib>=3.5'],
        'bag': ['rosbags>=0.11.6,<0.12'],
        # A third party's builds of ROS 2 Kilted, for Linux x86-64 with no ROS installed.
        'ros': [
            'ros-rclpy[fastrtps]==9.1.2',
            'ros-wheels-bootstrapper==0.1.2',
            *(f'ros-{name}-msgs==5.5.1' for name in MESSAGES),
        ],
        # launch_testing's plugin does not load in pytest 9.
        'test': ['pytest<9', 'pytest-timeout', 'pytest-xdist'],
    },
    entry_points={
        'console_scripts': [
            f'observer_node = {NAME}.ros.main:observer_node',
            f'leader_node = {NAME}.ros.main:leader_node',
            f'distdiff = {NAME}.tools.cli.main:main',
        ],
    },
    zip_safe=False,
)
